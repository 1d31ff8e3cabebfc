"""Tests of genes and of single variants."""

from collections.abc import Iterator, Sequence

import polars as pl

from rvwarehouse.analysis.blocks import Block, blocks
from rvwarehouse.analysis.explain import explain
from rvwarehouse.analysis.requests import (
    ExplainRequest,
    MissingLd,
    Names,
    ScanRequest,
    Scope,
    SingleRequest,
    several,
)
from rvwarehouse.analysis.runs import provenance, saving
from rvwarehouse.analysis.scan import scan
from rvwarehouse.analysis.showing import shown
from rvwarehouse.analysis.single import single
from rvwarehouse.api.base import WarehouseFile
from rvwarehouse.keywords import keywords_of
from rvwarehouse.store import studies
from rvwarehouse.store.runs import Record


class Analyses(WarehouseFile):
    @keywords_of(ScanRequest)
    def test(self, request: ScanRequest) -> pl.DataFrame:
        """Gene-level tests of `gene`, `region`, `variants` or `all`: the rows of `rvw test`.

        `client` is a Dask client to run them on, and `shard="3/20"` gives one part of the rows.
        `wide` and `significant` shape what is returned; `save` keeps every row all the same.
        """
        return pl.concat(self._tested(request))

    @keywords_of(ScanRequest)
    def iter_test(self, request: ScanRequest) -> Iterator[pl.DataFrame]:
        """The rows of `test` a batch at a time, for scans too large to hold.

        With `save`, the run is written when the last batch has been taken.
        """
        return self._tested(request)

    def _tested(self, request: ScanRequest) -> Iterator[pl.DataFrame]:
        frames = saving.rows_of(self._file, "test", request, scan(self._file, request))
        return shown(frames, wide=request.wide, significant=request.significant)

    def _record_of(self, request: ScanRequest) -> Record:
        """What `test` would record. The command line writes it into a shard's file."""
        return provenance.record_of(self._file.reader(), request.save or "", "test", request)

    @keywords_of(SingleRequest)
    def single(self, request: SingleRequest) -> pl.DataFrame:
        """Single-variant meta-analysis: the rows of `rvw single`."""
        return pl.concat(self._singles(request))

    @keywords_of(SingleRequest)
    def iter_single(self, request: SingleRequest) -> Iterator[pl.DataFrame]:
        """The rows of `single` a trait at a time."""
        return self._singles(request)

    def _singles(self, request: SingleRequest) -> Iterator[pl.DataFrame]:
        frames = saving.rows_of(self._file, "single", request, single(self._file.reader(), request))
        return shown(frames, significant=request.significant)

    @keywords_of(ExplainRequest)
    def explain(self, request: ExplainRequest) -> pl.DataFrame:
        """Every candidate variant of a gene, in or out, with the reason: `rvw explain`."""
        return explain(self._file.reader(), request)

    def block(
        self,
        trait: str,
        variants: Sequence[str],
        *,
        study: Names = None,
        min_call_rate: float | None = None,
        min_hwe_p: float | None = None,
        missing_ld: MissingLd = "drop",
    ) -> Block:
        """Pooled U and V of the variants, on the ALT allele, in the order asked."""
        scope = Scope(min_call_rate=min_call_rate, min_hwe_p=min_hwe_p, missing_ld=missing_ld)
        with self._file.reader().branch(**scope.qc_limits()) as session:
            [members] = studies.by_trait(session, [trait], several(study)).values()
            names = [variants] if isinstance(variants, str) else list(variants)
            return blocks(session, members, [names], scope)[0]
