"""What each study holds, and what each pair shares: the paper's Supplemental Tables 2 and 3."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
import polars as pl

from rvwarehouse.report.qc.holders import grouped, pair_counts
from rvwarehouse.report.qc.queries import query
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

_MIN_MAC = 5
_ANNOTATED = ("n_nonsynonymous", "n_nonsynonymous_rare", "n_lof")
_SHARED = pl.Schema(
    dict.fromkeys(("trait", "study", "other"), pl.String())
    | dict.fromkeys(("n_shared", "n_shared_common", "n_shared_rare"), pl.Int64())
)


def min_mac(n: int, cases: int | None) -> float:
    """The minor alleles that a score needs to be near normal: 5, or 5 in the smaller group."""
    return _MIN_MAC * n / min(cases, n - cases) if cases and cases < n else _MIN_MAC


def study_table(session: Session, studies: Sequence[Study]) -> pl.DataFrame:
    table = pl.concat(_row(session, study) for study in studies)
    if session.value("select count(consequence) from internal.variant_genes"):
        return table
    return table.with_columns(pl.lit(None, pl.Int64).alias(name) for name in _ANNOTATED)


def _row(session: Session, study: Study) -> pl.DataFrame:
    header = session.frame(
        "select trait, study, n, n_cases as cases, residual_mean, residual_variance "
        "from internal.studies where study_id = $study_id",
        study_id=study.study_id,
    )
    least = min_mac(study.n, header["cases"].item())
    return header.hstack(session.frame(query("study"), study_id=study.study_id, min_mac=least))


def shared_table(session: Session, studies: Sequence[Study]) -> pl.DataFrame:
    """A row for each pair, both ways round. Rare is a pooled MAF of 1% or less."""
    common, rare = np.zeros((2, len(studies), len(studies)), int)
    for groups in grouped(session, "shared", studies):
        common += pair_counts(groups.filter(~pl.col("rare")), studies).astype(int)
        rare += pair_counts(groups.filter("rare"), studies).astype(int)
    rows = [
        (a.trait, a.name, b.name, common[i, j] + rare[i, j], common[i, j], rare[i, j])
        for (i, a), (j, b) in permutations(enumerate(studies), 2)
    ]
    return pl.DataFrame(rows, _SHARED, orient="row")
