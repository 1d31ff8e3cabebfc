"""Tests of genes and of single variants."""

from collections.abc import Iterator, Sequence

import polars as pl

from rvwarehouse.analysis import saving
from rvwarehouse.analysis.blocks import Block, blocks
from rvwarehouse.analysis.explain import explain
from rvwarehouse.analysis.requests import (
    ExplainRequest,
    GroupRequest,
    Names,
    Scope,
    SingleRequest,
    several,
)
from rvwarehouse.analysis.scan import scan
from rvwarehouse.analysis.single import single
from rvwarehouse.api.base import WarehouseFile
from rvwarehouse.keywords import keywords_of
from rvwarehouse.store import studies


class Analyses(WarehouseFile):
    @keywords_of(GroupRequest)
    def test(self, request: GroupRequest) -> pl.DataFrame:
        """Gene-level tests of `gene`, `region`, `variants` or `all`: the rows of `rvw test`."""
        return pl.concat(saving.rows_of(self._file, "test", request, scan))

    @keywords_of(GroupRequest)
    def iter_test(self, request: GroupRequest) -> Iterator[pl.DataFrame]:
        """The rows of `test` a batch at a time, for scans too large to hold.

        With `save`, the run is written when the last batch has been taken.
        """
        return saving.rows_of(self._file, "test", request, scan)

    @keywords_of(SingleRequest)
    def single(self, request: SingleRequest) -> pl.DataFrame:
        """Single-variant meta-analysis: the rows of `rvw single`."""
        return pl.concat(saving.rows_of(self._file, "single", request, single))

    @keywords_of(SingleRequest)
    def iter_single(self, request: SingleRequest) -> Iterator[pl.DataFrame]:
        """The rows of `single` a trait at a time."""
        return saving.rows_of(self._file, "single", request, single)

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
    ) -> Block:
        """Pooled U and V of the variants, on the ALT allele, in the order asked."""
        scope = Scope(min_call_rate=min_call_rate, min_hwe_p=min_hwe_p)
        with self._file.reader().branch(**scope.qc_limits()) as session:
            [members] = studies.by_trait(session, [trait], several(study)).values()
            names = [variants] if isinstance(variants, str) else list(variants)
            return blocks(session, members, [names])[0]
