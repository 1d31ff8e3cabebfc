-- One row a trait and variant, summed over the studies named (null: all of them).
-- Starting from "absent everywhere", each row takes the place of its study's absence. Rounding
-- keeps ties exact whatever the order in which fractional counts were added.
create or replace macro internal.pooled_scores(study_names) as table
select
    trait,
    variant_id,
    n,
    ac / nullif(an, 0) as af,
    least(ac, round(an - ac, 8)) as mac,
    mac / nullif(an, 0) as maf,
    u,
    v,
from (
    select
        chosen.trait,
        scores.variant_id,
        (any_value(n_if_all_absent) + sum(usable::int * n - n_if_absent))::bigint as n,
        round(any_value(an_if_all_absent) + sum(usable::int * an - an_if_absent), 8) as an,
        round(sum(usable::int * ac), 8) as ac,
        sum(usable::int * u) as u,
        sum(usable::int * v) as v,
    from internal.study_scores as scores
    join internal.chosen_studies(study_names) as chosen
        on chosen.study_id = scores.study_id and chosen.contig_id = scores.variant_id >> 48
    group by chosen.trait, scores.variant_id
);
