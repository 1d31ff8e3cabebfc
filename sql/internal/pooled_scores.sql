-- One row a trait and variant, summed over the studies named (null: all of them).
create or replace macro internal.pooled_scores(study_names) as table
with
chosen as (
    select
        study_id,
        trait,
        contig_id,
        -- What the study adds to a variant for which it has no row.
        if(absent = 'reference', n, 0) as n_if_absent,
        if(absent = 'reference', alleles, 0) as an_if_absent,
    from internal.studies
    join internal.study_contigs using (study_id)
    where study_names is null or list_contains(study_names::varchar[], study)
),

all_absent as (
    select trait, contig_id, sum(n_if_absent) as n, sum(an_if_absent) as an
    from chosen
    group by trait, contig_id
),

-- Starting from "absent everywhere", each row takes the place of its study's absence.
present as (
    select
        chosen.trait,
        scores.variant_id,
        sum(if(usable, n, 0) - n_if_absent) as n,
        sum(if(usable, an, 0) - an_if_absent) as an,
        sum(if(usable, ac, 0)) as ac,
        sum(if(usable, u, 0)) as u,
        sum(if(usable, v, 0)) as v,
    from internal.study_scores as scores
    join chosen on chosen.study_id = scores.study_id and chosen.contig_id = scores.variant_id >> 48
    group by chosen.trait, scores.variant_id
),

-- Rounding keeps ties exact whatever the order in which fractional counts were added.
counted as (
    select
        present.trait,
        present.variant_id,
        (present.n + all_absent.n)::bigint as n,
        round(present.an + all_absent.an, 8) as an,
        round(present.ac, 8) as ac,
        present.u,
        present.v,
    from present
    join all_absent
        on all_absent.trait = present.trait and all_absent.contig_id = present.variant_id >> 48
)

select
    trait,
    variant_id,
    n,
    ac / nullif(an, 0) as af,
    least(ac, round(an - ac, 8)) as mac,
    mac / nullif(an, 0) as maf,
    u,
    v,
from counted;
