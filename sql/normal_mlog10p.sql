-- -log10 of the two-sided normal tail at z, at any depth, in plain SQL.
-- With x = |z| / sqrt(2) and t = 2 / (2 + x), the tail is erfc(x) = t * exp(P(2t - 1) - x^2).
-- P is the degree-22 Chebyshev interpolant of the exact function, highest power first.
create or replace macro normal_mlog10p(z) as
case when z = 0 then 0 else
    (
        pow(z, 2) / 2
        + ln(1 + abs(z) / sqrt(8))
        - list_reduce(
            [
                7.3616873756374999e-09, -1.1961231433341038e-07, 1.2431210843319814e-07,
                8.6213446553776327e-07, -1.6302668605614758e-06, -2.3683943135952385e-06,
                8.8439427273719371e-06, -3.8785487625456805e-07, -3.0332258052359741e-05,
                3.2052025729650097e-05, 7.1448717683917636e-05, -1.7441971786934181e-04,
                -9.3744676000540012e-05, 6.7370725261086393e-04, -1.4624581111308629e-04,
                -2.3458167304938908e-03, 1.7589335184023224e-03, 8.8249389060131266e-03,
                -9.8726893682310780e-03, -4.6895610244449819e-02, 4.7343306842030267e-02,
                6.7264322397780585e-01, -6.7179408405669294e-01
            ],
            lambda total, coefficient: total * (2 / (1 + abs(z) / sqrt(8)) - 1) + coefficient
        )
    ) / ln(10)
end;
