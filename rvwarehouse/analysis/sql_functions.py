"""The `rv_*` functions: temporary macros that hand their arguments to Python, a batch at a time."""

import itertools
import json
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import polars as pl
import pyarrow as pa
from duckdb.func import FunctionNullHandling, PythonUDFType

from rvwarehouse.analysis import conditioning
from rvwarehouse.analysis.batch import test_batch
from rvwarehouse.analysis.blocks import blocks
from rvwarehouse.analysis.listing import Listing, plain_genes
from rvwarehouse.analysis.requests import NO_CUTOFF, GroupRequest, Scope, several
from rvwarehouse.analysis.results import UNCONDITIONAL, conform, with_appended
from rvwarehouse.analysis.weighting import MASK_WEIGHTS, needs_mask
from rvwarehouse.errors import UsageError
from rvwarehouse.stats.registry import TESTS
from rvwarehouse.store import lookup, studies
from rvwarehouse.store.cancelling import Calls
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name, shipped
from rvwarehouse.store.studies import Study
from rvwarehouse.wording import counted

# A function has one type, whatever its arguments, so it has the columns of all its options.
_OWN = [name for test in TESTS.values() for name in test.columns]
_ROW = with_appended(*UNCONDITIONAL, *_OWN, "draws", "p_se")
STRUCT_SCHEMA = pl.Schema(list(_ROW.items())[_ROW.names().index("test") :])
_SQL_TYPES = {pl.String(): "varchar", pl.Int64(): "bigint", pl.Float64(): "double"}
_LISTED_WEIGHTS = "custom"
_registrations = itertools.count(1)

# Opens a connection of the function's own, since the caller's is busy with the query.
Branch = Callable[[], AbstractContextManager[Session]]
Evaluate = Callable[[Branch, dict[str, Any], pl.DataFrame], pl.DataFrame]


def register(session: Session, database: str) -> Calls:
    """Add the `rv_*` functions to a connection, on which `database` is a warehouse."""
    running = Calls()

    @contextmanager
    def branch() -> Iterator[Session]:
        with session.branch() as own, running.running():
            own.run(f"use {quote_name(database)}.main")
            yield own

    # Python functions belong to the database and macros to the connection, so every connection
    # to one file needs functions under names of its own.
    number = next(_registrations)
    run_test, run_cov = f"_rv_test_{number}", f"_rv_cov_{number}"
    struct = ", ".join(f'"{name}" {_SQL_TYPES[dtype]}' for name, dtype in STRUCT_SCHEMA.items())
    _create(session, branch, run_test, _test, f"struct({struct})")
    _create(session, branch, run_cov, _covariances, "double[][]")
    session.run(_template("rv_cov").replace("PYTHON", run_cov))
    template = _template("rv_test").replace("PYTHON", run_test)
    for test in TESTS:
        session.run(
            template.replace("FUNCTION", f"rv_{test.replace('-', '_')}").replace("TEST", test)
        )
    return running


def _template(name: str) -> str:
    return (shipped("sql") / "functions" / f"{name}.sql").read_text(encoding="utf-8")


def _create(session: Session, branch: Branch, name: str, evaluate: Evaluate, returns: str) -> None:
    # For unnest(f(...)) DuckDB repeats the call once a field, so each thread keeps its last answer.
    latest: dict[int, tuple[pl.DataFrame, pa.Array]] = {}

    def answer(calls: pl.DataFrame) -> pa.Array:
        parts = [
            evaluate(branch, json.loads(text), alike)
            for (text,), alike in calls.with_row_index("call").group_by("options")
        ]
        return pl.concat(parts).sort("call")["value"].rechunk().to_arrow()

    def call(options: pa.Array, variants: pa.Array, weights: pa.Array, query: pa.Array) -> pa.Array:
        calls = pl.DataFrame(
            {"options": options, "variants": variants, "weights": weights, "query": query}
        )
        thread = threading.get_ident()
        if thread not in latest or not calls.equals(latest[thread][0]):
            latest[thread] = calls, answer(calls)
        return latest[thread][1]

    types = session.connection.sqltype
    session.connection.create_function(
        name,
        call,
        [types("varchar"), types("varchar[]"), types("double[]"), types("ubigint")],
        types(returns),
        type=PythonUDFType.ARROW,
        null_handling=FunctionNullHandling.SPECIAL,
        side_effects=True,  # or a filter on the result would run every test twice
    )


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


def _test(connect: Branch, options: dict[str, Any], calls: pl.DataFrame) -> pl.DataFrame:
    listed_weights = options.pop("listed_weights")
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
    with _scoped(connect, request) as (branch, members):
        listing = _listing(branch, calls, listed_weights)
        given = conditioning.named(branch, request, read_files=False)
        rows = pl.concat(
            conform(test_batch(branch, members, batch, request, given), STRUCT_SCHEMA)
            for batch in listing.batches(len(members))
        )
    if listed_weights:
        rows = rows.with_columns(weights=pl.lit(_LISTED_WEIGHTS))
    return pl.DataFrame({"call": listing.genes["gene"].cast(pl.UInt32), "value": rows.to_struct()})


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


def _covariances(connect: Branch, options: dict[str, Any], calls: pl.DataFrame) -> pl.DataFrame:
    lists = calls["variants"].to_list()
    with _scoped(connect, Scope(**options)) as (branch, members):
        asked = [names for names in lists if names]
        found = iter(blocks(branch, members, asked) if asked else ())
    values = [next(found).v.tolist() if names else names for names in lists]
    return calls.select("call", value=pl.Series(values, dtype=pl.List(pl.List(pl.Float64))))
