"""Run tests on a batch of groups: fetch once, pool by size, test, and write the rows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.analysis.groups import Groups
from rvwarehouse.analysis.notes import count, join_notes
from rvwarehouse.analysis.pooling import Index, Pooled, pool
from rvwarehouse.analysis.requests import MASK_WEIGHTS, Analysis
from rvwarehouse.analysis.results import p_columns
from rvwarehouse.stats.model import Floats, Stack, Tuning
from rvwarehouse.stats.registry import TESTS
from rvwarehouse.stats.weights import frequency_weights
from rvwarehouse.store.panel import Panel, fetch_panel
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

# As in the paper's Table 1, the sign of a variant commoner than this is in parentheses.
_PARENTHESES_ABOVE = 0.01
_SIGNS = np.array(["-", "0", "+", "?", "(-)", "(0)", "(+)", "(?)"], object)


def test_batch(
    session: Session,
    studies: Sequence[Study],
    groups: Groups,
    plan: Sequence[Analysis],
    tuning: Tuning,
) -> pl.DataFrame:
    """A row for each group and each analysis at its cutoff, tested or not, with its `group`."""
    facts, outcomes = _Columns(), _Columns()
    if not groups.members.is_empty():
        panel = fetch_panel(session, studies, groups.members)
        number = panel.locate(groups.members["variant_id"].to_numpy())
        af, maf, mac, own_weights = groups.members["af", "maf", "mac", "weight"].to_numpy().T
        group, cutoff = groups.labels["group"].to_numpy(), groups.labels["max_maf"].to_numpy()
        for chosen, rows in groups.stacks():
            pooled, major = pool(panel, number[rows]), af[rows] > 0.5
            stack = _on_minor_allele(pooled, major, maf[rows], mac[rows])
            facts.add(group[chosen], _describe(panel, number[rows], pooled, stack, major))
            for step, analysis in enumerate(plan):
                if (due := np.flatnonzero(cutoff[chosen] == analysis.max_maf)).size:
                    part = stack if due.size == chosen.size else _subset(stack, due)
                    weights = _weights(analysis.weights, part.maf, own_weights[rows[due]])
                    outcome = TESTS[analysis.test].run(part, weights, tuning)
                    outcomes.add(group[chosen[due]], {"step": step, **vars(outcome)})
    return _rows(groups, plan, facts, outcomes).with_columns(trait=pl.lit(studies[0].trait))


def _on_minor_allele(pooled: Pooled, major: NDArray[np.bool_], maf: Floats, mac: Floats) -> Stack:
    u, v = pooled.u, pooled.v
    if major.any():
        sign = np.where(major, -1.0, 1.0)
        u, v = u * sign, v * sign[:, :, None] * sign[:, None, :]
    return Stack(u, v, maf, mac)


def _subset(stack: Stack, chosen: Index) -> Stack:
    return Stack(**{name: array[chosen] for name, array in vars(stack).items()})


def _weights(scheme: str, maf: Floats, own: Floats) -> Floats:
    if scheme == MASK_WEIGHTS:
        return np.where(np.isfinite(own), own, 0.0)
    return frequency_weights(scheme, maf)


def _describe(
    panel: Panel, index: Index, pooled: Pooled, stack: Stack, major: NDArray[np.bool_]
) -> dict[str, Any]:
    """The columns that all tests of a group share."""
    took_part = pooled.counted.any(axis=2)
    ac, an = panel.ac[:, index], panel.an[:, index]
    informed = np.diagonal(stack.v, axis1=1, axis2=2) > 0
    sign = np.where(informed, np.sign(stack.u).astype(int) + 1, 3)
    signs = _SIGNS[sign + 4 * (stack.maf > _PARENTHESES_ABOVE)]
    return {
        "n_studies": took_part.sum(axis=0),
        "n": np.array([study.n for study in panel.studies]) @ took_part,
        "mac": (np.where(major, an - ac, ac) * pooled.counted).sum(axis=(0, 2)).round(8),
        "direction": np.array(["".join(row) for row in signs.tolist()], object),
        "pooling_note": pooled.notes.to_array(),
    }


def _rows(
    groups: Groups, plan: Sequence[Analysis], facts: "_Columns", outcomes: "_Columns"
) -> pl.DataFrame:
    steps = pl.DataFrame(list(map(vars, plan))).with_columns(step=pl.int_range(pl.len()))
    unweighted = groups.members.group_by("group").agg(
        unweighted=(~pl.col("weight").is_finite().fill_null(False)).sum()
    )
    untested = pl.col("log_p").is_null()
    note = join_notes(
        pl.when(untested & (pl.col("n_variants") > 0)).then(pl.lit("no variance to test")),
        "note",
        "pooling_note",
        pl.when(weights=MASK_WEIGHTS).then(count(pl.col("unweighted"), "with no weight left out")),
    )
    return (
        groups.labels.lazy()
        .join(steps.lazy(), on="max_maf")
        .join(facts.frame(pooling_note=pl.String), on="group", how="left")
        .join(
            outcomes.frame(step=pl.Int64, log_p=pl.Float64, p_method=pl.String),
            on=["group", "step"],
            how="left",
        )
        .join(unweighted.lazy(), on="group", how="left")
        .sort(pl.col("group").min().over("gene", "mask"), "step", "group")
        .with_columns(
            *p_columns(pl.col("log_p")), p_method=pl.when(~untested).then("p_method"), note=note
        )
        .collect()
    )


class _Columns:
    """Gathers the arrays of many stacks into one frame: a frame a stack would cost too much."""

    def __init__(self) -> None:
        self._groups: list[NDArray[Any]] = []
        self._parts: defaultdict[str, list[tuple[slice, Any]]] = defaultdict(list)
        self._height = 0

    def add(self, groups: NDArray[Any], columns: Mapping[str, Any]) -> None:
        """Each value is an array with an entry a group, or one for all of them, or None."""
        rows = slice(self._height, self._height + len(groups))
        self._groups.append(groups)
        self._height = rows.stop
        for name, values in columns.items():
            if values is not None:
                self._parts[name].append((rows, values))

    def frame(self, **required: type[pl.DataType]) -> pl.LazyFrame:
        """NaN becomes null. The `required` columns exist even if nothing was added."""
        if not self._groups:
            return pl.LazyFrame(schema={"group": pl.UInt32, **required})
        columns = [pl.Series("group", np.concatenate(self._groups))]
        for name, parts in self._parts.items():
            is_text = np.asarray(parts[0][1]).dtype.kind in "UO"
            merged = np.full(self._height, None if is_text else np.nan)
            for rows, values in parts:
                merged[rows] = values
            if is_text:
                columns.append(pl.Series(name, merged.tolist(), pl.String))
            else:
                columns.append(pl.Series(name, merged, nan_to_null=True))
        return pl.DataFrame(columns).lazy().cast(required)  # type: ignore[arg-type]
