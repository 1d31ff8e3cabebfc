-- The trait's residual standard deviation s, as the scores have it: V = 2 n p (1 - p) / s^2.
-- Commoner variants are preferred, because imputation takes less off their variance.
with variants as (
    select least(ac, an - ac) / an as maf, sqrt(an * maf * (1 - maf) / v) as sd
    from internal.study_scores
    where study_id = $study_id and usable and v > 0 and ac > 0 and ac < an
        and variant_id >> 48 not in (23, 24, 25)
)

select case when count(*) filter (maf >= 0.01) >= 20
    then median(sd) filter (maf >= 0.01)
    else median(sd)
end
from variants;
