-- The bins of 65,536 bases in which a study has a row, on chromosomes 1 to 22 and X.
select variant_id >> 32 as bin, max((variant_id >> 16) & 4294967295) as last_pos
from internal.scores
where study_id = $study_id and variant_id >> 48 <= 23
group by bin
order by bin;
