"""Fetch what the studies hold on a batch of variants, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.arrays import Flags, Floats, Index
from rvwarehouse.store.fetch.case_counts import CaseCounts, fetch_case_counts, is_binary
from rvwarehouse.store.fetch.correlations import fetch_correlations
from rvwarehouse.store.fetch.dense_correlations import Correlations
from rvwarehouse.store.fetch.key_sets import KeySet
from rvwarehouse.store.ingest.sites import CONTIG_SHIFT
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study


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
    independent: bool = False  # a scored variant with no LD is kept, as uncorrelated
    cases: CaseCounts | None = None  # of a binary trait

    def locate(self, variant_ids: NDArray[np.int64]) -> Index:
        return np.searchsorted(self.variant_ids, variant_ids)

    def with_blank(self) -> "Panel":
        """With a last variant, after those of `variant_ids`, of which no study knows anything."""
        assert self.cases is None
        u, v, ac, an = np.pad([self.u, self.v, self.ac, self.an], ((0, 0), (0, 0), (0, 1)))
        correlations = [each and each.with_blank() for each in self.correlations]
        return replace(self, u=u, v=v, ac=ac, an=an, correlations=correlations)

    def only(self, ranks: Sequence[int]) -> "Panel":
        """The same variants in some of the studies."""
        u, v, ac, an = (array[list(ranks)] for array in (self.u, self.v, self.ac, self.an))
        studies = [self.studies[rank] for rank in ranks]
        correlations = [self.correlations[rank] for rank in ranks]
        cases = self.cases and self.cases.only(ranks)
        return replace(
            self, studies=studies, u=u, v=v, ac=ac, an=an, correlations=correlations, cases=cases
        )


def fetch_panel(
    session: Session,
    studies: Sequence[Study],
    members: pl.DataFrame,
    given: pl.DataFrame | None = None,
    *,
    independent: bool = False,
    spa: str | None = None,
) -> Panel:
    """The groups' members and conditioning variants, each as `group, variant_id`.

    Pairs are fetched only within groups. With `spa`, a binary trait's cases come too, and
    scores that are to be corrected come without the studies' own corrections.
    """
    listed = [members] if given is None or given.is_empty() else [members, given]
    keys = KeySet(np.concatenate([rows["variant_id"].to_numpy() for rows in listed]))
    panel, ref_after_alt = _scores(session, studies, keys, spa)
    if not panel.u.size:
        return replace(panel, independent=independent)
    cov_ids = {study.cov_id for study in studies if study.cov_id}
    sets = fetch_correlations(session, cov_ids, keys, ref_after_alt, *listed)
    correlations = [sets.get(study.cov_id or 0) for study in studies]
    return replace(panel, correlations=correlations, independent=independent)


def fetch_scores(
    session: Session, studies: Sequence[Study], variant_ids: NDArray[np.int64], *, spa: str
) -> Panel:
    """A panel with no correlations."""
    return _scores(session, studies, KeySet(variant_ids), spa)[0]


def _scores(
    session: Session, studies: Sequence[Study], keys: KeySet, spa: str | None
) -> tuple[Panel, Flags]:
    """With the alphabetical order of each variant's alleles."""
    u, v, ac = np.zeros((3, len(studies), len(keys)))
    ref_after_alt, unlinked = np.zeros(len(keys), np.bool_), [None] * len(studies)
    if not u.size:
        return Panel(studies, keys.ids, u, v, ac, np.zeros_like(ac), unlinked), ref_after_alt
    ranks = {study.study_id: rank for rank, study in enumerate(studies)}
    rows = keys.fetch(
        session,
        "select variant_id, study_id, ref_after_alt, usable, u, v, ac, an "
        f"from internal.study_scores where study_id in ({', '.join(map(str, ranks))})",
    )
    ref_after_alt[rows["number"]] = rows["ref_after_alt"]
    rank = np.zeros(max(ranks) + 1, np.intp)
    rank[list(ranks)] = list(ranks.values())
    an = _alleles_if_absent(session, studies, keys.ids)
    for name, array in {"u": u, "v": v, "ac": ac, "an": an}.items():
        array[rank[rows["study_id"]], rows["number"]] = rows[name] * rows["usable"]
    cases = None
    if spa is not None and is_binary(studies):
        cases = fetch_case_counts(session, studies, keys, (u, v, ac, an), spa)
        if cases.corrected:
            u, v = cases.u, cases.v
    return Panel(studies, keys.ids, u, v, ac, an, unlinked, cases=cases), ref_after_alt


def _alleles_if_absent(
    session: Session, studies: Sequence[Study], ids: NDArray[np.int64]
) -> Floats:
    alleles = np.zeros((len(studies), len(ids)))
    ranks = {s.study_id: rank for rank, s in enumerate(studies) if s.absent == "reference"}
    if ranks:
        contigs = ids >> CONTIG_SHIFT
        for study_id, contig_id, count in session.stable_rows(
            "select study_id, contig_id, alleles from internal.study_contigs"
        ):
            if study_id in ranks:
                alleles[ranks[study_id], contigs == contig_id] = count
    return alleles
