"""Fetch what the studies hold on a batch of variants, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.store.correlations import Correlations, fetch_correlations
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Panel:
    """Arrays of (studies, variants), on the warehouse's ALT. A row that fails QC is all zeros."""

    studies: Sequence[Study]
    variant_ids: NDArray[np.int64]  # sorted
    u: Floats
    v: Floats
    ac: Floats
    an: Floats  # 0 where the study knows nothing of the variant
    correlations: Sequence[Correlations | None]

    def locate(self, variant_ids: NDArray[np.int64]) -> NDArray[np.intp]:
        return np.searchsorted(self.variant_ids, variant_ids)

    def only(self, ranks: Sequence[int]) -> "Panel":
        """The same variants in some of the studies."""
        u, v, ac, an = (array[list(ranks)] for array in (self.u, self.v, self.ac, self.an))
        studies = [self.studies[rank] for rank in ranks]
        return Panel(studies, self.variant_ids, u, v, ac, an, [self.correlations[r] for r in ranks])


def fetch_panel(
    session: Session,
    studies: Sequence[Study],
    members: pl.DataFrame,
    given: pl.DataFrame | None = None,
) -> Panel:
    """The groups' members and conditioning variants, each as `group, variant_id`.

    Pairs are fetched only within groups.
    """
    members = members.select("group", "variant_id")
    given = members.clear() if given is None else given.select(members.columns)
    ids = np.unique(pl.concat([members, given])["variant_id"].to_numpy())
    u, v, ac = np.zeros((3, len(studies), len(ids)))
    if not u.size:
        return Panel(studies, ids, u, v, ac, np.zeros_like(ac), [None] * len(studies))
    ranks = {study.study_id: rank for rank, study in enumerate(studies)}
    rows = session.frame(
        """
        select study_id, variant_id, usable, u, v, ac, an
        from internal.study_scores semi join wanted using (variant_id)
        where variant_id between $first and $last and study_id in (select unnest($studies))
        """,
        wanted=pl.DataFrame({"variant_id": ids}),
        first=int(ids[0]),
        last=int(ids[-1]),
        studies=list(ranks),
    )
    study = rows["study_id"].replace_strict(ranks, return_dtype=pl.Int64).to_numpy()
    at = (study, np.searchsorted(ids, rows["variant_id"].to_numpy()))
    an = _alleles_if_absent(session, studies, ids)
    for name, array in {"u": u, "v": v, "ac": ac, "an": an}.items():
        array[at] = (rows[name] * rows["usable"]).to_numpy()
    cov_ids = {study.cov_id for study in studies if study.cov_id}
    sets = fetch_correlations(session, cov_ids, ids, members, given)
    return Panel(studies, ids, u, v, ac, an, [sets.get(study.cov_id or 0) for study in studies])


def _alleles_if_absent(
    session: Session, studies: Sequence[Study], ids: NDArray[np.int64]
) -> Floats:
    alleles = np.zeros((len(studies), len(ids)))
    ranks = {s.study_id: rank for rank, s in enumerate(studies) if s.absent == "reference"}
    if ranks:
        contigs = ids >> 48
        for study_id, contig_id, count in session.rows(
            "select study_id, contig_id, alleles from internal.study_contigs "
            "where study_id in (select unnest($studies))",
            studies=list(ranks),
        ):
            alleles[ranks[study_id], contigs == contig_id] = count
    return alleles
