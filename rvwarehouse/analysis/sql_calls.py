"""Answer a batch of calls to an `rv_*` function that have the same options."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from rvwarehouse.analysis.batch import Fetched, fetch, test_fetched
from rvwarehouse.analysis.blocks import blocks
from rvwarehouse.analysis.conditional import conditioning
from rvwarehouse.analysis.grouping.listing import Listing, plain_genes
from rvwarehouse.analysis.requests import NO_CUTOFF, GroupRequest, Scope, several
from rvwarehouse.analysis.results import (
    CASE_COUNTS,
    GROUP_UNCONDITIONAL,
    ODDS_RATIO,
    conform,
    with_appended,
)
from rvwarehouse.analysis.weighting import MASK_WEIGHTS, needs_mask
from rvwarehouse.errors import UsageError
from rvwarehouse.stats.registry import TESTS
from rvwarehouse.store import studies
from rvwarehouse.store.fetch import lookup
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study
from rvwarehouse.wording import counted

# A function has one type, whatever its arguments, so it has the columns of all its options.
_OWN = [name for test in TESTS.values() for name in test.columns]
_ROW = with_appended(*GROUP_UNCONDITIONAL, *_OWN, "draws", "p_se", *CASE_COUNTS, *ODDS_RATIO)
STRUCT_SCHEMA = pl.Schema(list(_ROW.items())[_ROW.names().index("test") :])
_LISTED_WEIGHTS = "custom"
_BATCHES_KEPT = 3

# Opens a connection of the function's own, since the caller's is busy with the query.
Branch = Callable[[], AbstractContextManager[Session]]


@dataclass(frozen=True)
class _Data:
    """What was fetched for some calls."""

    calls: pl.DataFrame
    scope: GroupRequest
    order: pl.Series
    batches: list[list[Fetched]]


class Tests:
    """Answers the tests. Those of one query on the same lists share one fetch."""

    def __init__(self) -> None:
        self._latest: dict[int, _Data] = {}  # by thread

    def __call__(
        self, connect: Branch, options: dict[str, Any], calls: pl.DataFrame
    ) -> pl.DataFrame:
        listed_weights = options.pop("listed_weights")
        request = _request(options, listed_weights)
        with _scoped(connect, request) as (session, members):
            order, batches = self._fetch(session, members, request, calls, listed_weights)
            rows = pl.concat(
                conform(test_fetched(session, parts, request), STRUCT_SCHEMA) for parts in batches
            )
        if listed_weights:
            rows = rows.with_columns(weights=pl.lit(_LISTED_WEIGHTS))
        return pl.DataFrame({"call": order.cast(pl.UInt32), "value": rows.to_struct()})

    def _fetch(
        self,
        session: Session,
        members: list[Study],
        request: GroupRequest,
        calls: pl.DataFrame,
        weighted: bool,
    ) -> tuple[pl.Series, Iterable[Iterable[Fetched]]]:
        calls, scope = calls.drop("options"), replace(request, test=None, weights=None)
        thread = threading.get_ident()
        data = self._latest.pop(thread, None)
        if data is None or data.scope != scope or not data.calls.equals(calls):
            listing = _listing(session, calls, weighted)
            given = conditioning.named(session, request, read_files=False)
            batches = list(listing.batches(len(members)))
            fetched = (fetch(session, members, batch, request, given) for batch in batches)
            if len(batches) > _BATCHES_KEPT:
                return listing.genes["gene"], fetched
            data = _Data(calls, scope, listing.genes["gene"], list(map(list, fetched)))
        self._latest[thread] = data
        return data.order, data.batches


@contextmanager
def _scoped(connect: Branch, scope: Scope) -> Iterator[tuple[Session, list[Study]]]:
    """A connection of the function's own, with the caller's QC limits, and the studies to pool."""
    if scope.trait is None:
        raise UsageError("The trait of an rv_* function cannot be NULL.")
    if scope.study is not None and not (scope.study and all(scope.study)):
        raise UsageError("The list of studies cannot be empty or hold a NULL. Omit it for all.")
    with connect() as branch:
        for name, limit in scope.qc_limits().items():
            if limit is not None:
                branch.run(f"set variable {name} = $limit", limit=limit)
        [members] = studies.by_trait(branch, several(scope.trait), several(scope.study)).values()
        yield branch, members


def _request(options: dict[str, Any], listed_weights: bool) -> GroupRequest:
    if listed_weights:
        options["weights"] = MASK_WEIGHTS
    if isinstance(options["condition"], str):
        options["condition"] = options["condition"].split(",")
    if None in (options["condition"] or ()):
        raise UsageError("The list of conditioning variants cannot hold a NULL.")
    named = {name: value for name, value in options.items() if value is not None}
    request = GroupRequest(variants=(), max_maf=NO_CUTOFF, **named)
    if not listed_weights and needs_mask(request.plan()[0].weights):
        raise UsageError(
            "An rv_* function knows no mask. Give it a list of weights: weights := list(weight)."
        )
    return request


def _listing(session: Session, calls: pl.DataFrame, weighted: bool) -> Listing:
    """A group a call, named by its number, in order of position so that batches fetch little."""
    size = pl.col("variants").list.len().fill_null(0)
    if not weighted:
        calls = calls.with_columns(weights=pl.lit(1.0).repeat_by(size))
    for variants, weights in calls.select(size, pl.col("weights").list.len().fill_null(0)).rows():
        if variants != weights:
            raise UsageError(
                f"Got {counted(variants, 'variant')} but {counted(weights, 'weight')}."
            )
    calls = calls.with_columns(gene=pl.col("call").cast(pl.String))
    flat = calls.filter(size > 0).explode("variants", "weights").drop_nulls("variants")
    listed = (
        flat.hstack(lookup.variants(session, flat["variants"]))
        .group_by("gene", "variant_id", pl.coalesce("variant", "typed"))
        .agg(weight=pl.col("weights").max(), ambiguous=pl.col("weights").n_unique() > 1)
        .with_columns(mask=pl.lit(None, pl.String))
    )
    for variant in listed.filter("ambiguous")["variant"].head(1):
        raise UsageError(f"{variant} is listed more than once, with different weights.")
    starts = listed.group_by("gene").agg(start=pl.col("variant_id").min())
    order = calls.join(starts, on="gene", how="left").sort("start", "call")["gene"]
    return Listing(plain_genes(order), [None], listed.drop("ambiguous"), itemize=True)


def covariances(connect: Branch, options: dict[str, Any], calls: pl.DataFrame) -> pl.DataFrame:
    lists = calls["variants"].to_list()
    scope = Scope(**{name: value for name, value in options.items() if value is not None})
    with _scoped(connect, scope) as (branch, members):
        asked = [names for names in lists if names]
        found = iter(blocks(branch, members, asked, scope) if asked else ())
    values = [next(found).v.tolist() if names else names for names in lists]
    return calls.select("call", value=pl.Series(values, dtype=pl.List(pl.List(pl.Float64))))
