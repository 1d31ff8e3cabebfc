"""Which variant a row of an LD file is, and which of its alleles the correlations count.

SAIGE and regenie count the minor allele. The study's scores tell which that is.
"""

import polars as pl

from rvwarehouse.formats.ld.model import Alleles
from rvwarehouse.formats.variants import is_single_base
from rvwarehouse.store.ingest import sites
from rvwarehouse.store.session import Session

_MINOR_ALLELES = """
    select variant_id, arg_max((2 * ac > an) = ref_after_alt, an) as minor_is_last
    from internal.scores
    where variant_id between $first and $last and an > 0
        and study_id in (select study_id from internal.studies where study = $study)
    group by variant_id
"""


def identify(
    session: Session, study: str, alleles: Alleles, variants: pl.DataFrame
) -> pl.DataFrame:
    """Each row's `variant_id`, and `counts_last`: it counts the alphabetically last allele."""
    counts_last = variants["alt"] >= variants["ref"]
    if alleles is Alleles.MAJOR_AND_MINOR:
        variants = _spelled_as_scored(session, study, variants)
    ids = sites.register(session, variants)["variant_id"]
    if alleles is Alleles.COUNTS_MINOR:
        counts_last = _minor_is_last(session, study, ids).fill_null(counts_last)
    return pl.DataFrame({"variant_id": ids, "counts_last": counts_last})


def _spelled_as_scored(session: Session, study: str, variants: pl.DataFrame) -> pl.DataFrame:
    """Major AT and minor A is a rare deletion, or an insertion that most people have."""

    def is_scored(spelling: pl.DataFrame) -> pl.Series:
        found = _minor_is_last(session, study, sites.find(session, spelling)["variant_id"])
        return (found == (indels["alt"] > indels["ref"])).fill_null(False)

    rows = variants.select(~is_single_base()).to_series().arg_true()
    if (indels := variants[rows]).is_empty():
        return variants
    rows = rows.filter(is_scored(indels.with_columns(ref="alt", alt="ref")) & ~is_scored(indels))
    is_turned = pl.int_range(pl.len()).is_in(rows.cast(pl.Int64).implode())
    return variants.with_columns(
        ref=pl.when(is_turned).then("alt").otherwise("ref"),
        alt=pl.when(is_turned).then("ref").otherwise("alt"),
    )


def _minor_is_last(session: Session, study: str, ids: pl.Series) -> pl.Series:
    """Null for a variant that the study has not scored."""
    known = session.frame(_MINOR_ALLELES, study=study, first=ids.min(), last=ids.max())
    found = ids.to_frame().join(known, on="variant_id", how="left", maintain_order="left")
    return found["minor_is_last"]
