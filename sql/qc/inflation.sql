-- In each megabase, the variants whose chi-square is above the median that $limit allows.
select count(*) as variants, count(*) filter (u * u / v > 0.454936423119572 * $limit) as above
from internal.study_scores
where study_id = $study_id and usable and v > 0
    and least(ac, an - ac) >= $min_mac and least(ac, an - ac) <= $max_maf * an
group by variant_id >> 36;
