"""A stored study as a reader would give it: on its own alleles, and before QC."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.errors import WarehouseError
from rvwarehouse.formats.dense import pieces
from rvwarehouse.formats.summary import CovarianceChunk, StudyHeader, with_all_columns
from rvwarehouse.store import settings
from rvwarehouse.store.ingest import sites
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

_VARIANTS = """
    with own as (
        from internal.scores where study_id = $study_id and variant_id between $first and $last
    ),
    named as (select variant_id, rsid from internal.rsids where study_id = $study_id),
    covered as (
        from internal.cov_variants where cov_id = $cov_id and variant_id between $first and $last
    )
    select
        own.*, chrom, pos, rsid, slot, span, loading,
        if(own.ref_after_alt = (sites.ref > sites.alt), sites.ref, sites.alt) as ref,
        if(own.ref_after_alt = (sites.ref > sites.alt), sites.alt, sites.ref) as alt,
        if(own.ref_after_alt = covered.ref_after_alt, 1, -1)::tinyint as sign,
    from own
    join internal.sites using (variant_id)
    left join named using (variant_id)
    left join covered using (variant_id)
    order by pos, slot, variant_id
"""
_PAIRS = """
    select number, gap, rest from internal.cov_pairs join wanted using (variant_id)
    where cov_id = $cov_id and variant_id between $first and $last
    order by number, gap
"""


@dataclass(frozen=True)
class Stretch:
    """Consecutive rows of a chromosome, with their covariances."""

    start: int
    scores: pl.DataFrame
    covariances: CovarianceChunk | None


class StoredChromosome:
    """Scores and loadings are held whole. Pairs are fetched a stretch at a time."""

    def __init__(self, session: Session, study: Study, chrom: str) -> None:
        self._session, self._cov_id = session, study.cov_id
        first, last = sites.key_range(session, chrom, 0, None)
        variants = session.frame(
            _VARIANTS, study_id=study.study_id, cov_id=study.cov_id, first=first, last=last
        )
        self.scores = with_all_columns(variants)
        covered = variants.with_row_index("row").drop_nulls("slot")
        self.covered: NDArray[np.int64] = covered["row"].cast(pl.Int64).to_numpy()
        self._ids, self._slot, self._sign, span = (
            covered[name].to_numpy() for name in ("variant_id", "slot", "sign", "span")
        )
        if (np.diff(self._slot) < 0).any():
            raise WarehouseError(
                f"Study '{study.name}' cannot be exported: its files did not give chromosome "
                f"{chrom} in order of position, so its covariances form no windows."
            )
        last_known = np.searchsorted(self._slot, self._slot + span, side="right") - 1
        self.reach = np.arange(variants.height)
        self.reach[self.covered] = self.covered[last_known]
        rank = len(covered["loading"][0]) if covered.height else 0
        self.loadings = np.zeros((variants.height, rank), dtype=np.float32, order="F")
        if rank:
            stored = covered["loading"].explode().to_numpy().reshape(-1, rank)
            self.loadings[self.covered] = stored * self._sign[:, None]

    def stretches(self) -> Iterator[Stretch]:
        for piece in pieces(self.reach - np.arange(len(self.reach)) + 1):
            low, high = np.searchsorted(self.covered, [piece.start, piece.stop])
            chunk = self._chunk(np.arange(low, high)) if high > low else None
            yield Stretch(piece.start, self.scores[piece], chunk)

    def _chunk(self, numbers: NDArray[np.int64]) -> CovarianceChunk:
        """`numbers` count the variants that have covariances."""
        ids, rows = self._ids[numbers], self.covered[numbers]
        pairs = self._session.frame(
            _PAIRS,
            wanted=pl.DataFrame({"variant_id": ids, "number": numbers}),
            cov_id=self._cov_id,
            first=int(ids.min()),
            last=int(ids.max()),
        )
        first, gap, rest = (column.to_numpy() for column in pairs)
        slot = self._slot[first] + gap
        second = np.searchsorted(self._slot, slot).clip(max=len(self._slot) - 1)
        found = self._slot[second] == slot  # a shared set may have variants that this trait lacks
        first, second = first[found], second[found]
        rest = rest[found] * self._sign[first] * self._sign[second]
        ends = self.covered[first], self.covered[second]
        return CovarianceChunk(rows, self.reach[rows], self.loadings[rows], *ends, rest)


class StoredStudy:
    """One study's trait, which can be read any number of times."""

    def __init__(self, session: Session, study: Study) -> None:
        self._session, self.study = session, study
        [(*header, self.n_variants, coverage)] = session.rows(
            """
            select program, program_version, studies.n, trait_type, n_cases, residual_mean,
                residual_variance, n_variants, coverage
            from internal.studies left join internal.cov_sets using (cov_id) where study_id = $id
            """,
            id=study.study_id,
        )
        self.header = replace(StudyHeader(*header), build=settings.read(session, "build"))
        self.warnings: list[str] = []
        if study.rescaled or coverage == "blocks":
            # Loaded again, borrowed correlations would pass for the trait's own.
            kind = "known gene by gene" if coverage == "blocks" else "borrowed from another trait"
            self.study = replace(study, cov_id=None)
            self.warnings.append(
                f"{study.trait} of study '{study.name}' is written as scores alone: its LD is "
                f"{kind}, which an export cannot hold. Give --cov or --borrow-ld when you load it."
            )

    def chromosomes(self) -> Iterator[StoredChromosome]:
        names = {key: chrom for chrom, key in sites.contig_ids(self._session).items()}
        keys = self._session.column(
            "select contig_id from internal.study_contigs where study_id = $id order by all",
            id=self.study.study_id,
        )
        return (StoredChromosome(self._session, self.study, names[key]) for key in keys)
