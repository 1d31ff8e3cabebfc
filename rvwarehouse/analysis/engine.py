"""Run tests on groups whose data are at hand: pool by size, test, and write the rows."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from rvwarehouse.analysis.binary import COLLAPSE_MAC, Tally
from rvwarehouse.analysis.columns import Columns
from rvwarehouse.analysis.conditional.adjusting import Given
from rvwarehouse.analysis.grouping.groups import PADDING, Groups
from rvwarehouse.analysis.notes import join_notes
from rvwarehouse.analysis.odds_ratios import effects
from rvwarehouse.analysis.p_values import test_stack
from rvwarehouse.analysis.pooling import Pooled, Scores, pool
from rvwarehouse.analysis.requests import GroupRequest, several
from rvwarehouse.analysis.weighting import missing_notes, weights_of
from rvwarehouse.arrays import Flags, Floats, Index
from rvwarehouse.stats.binary.normalising import variant_z
from rvwarehouse.stats.model import Stack
from rvwarehouse.stats.psd import outer, variances
from rvwarehouse.stats.tails.normal import normal_log_p
from rvwarehouse.store.fetch.panel import Panel

# As in the paper's Table 1, the sign of a variant commoner than this is in parentheses.
_PARENTHESES_ABOVE = 0.01
_SIGNS = np.array(["-", "0", "+", "?", "(-)", "(0)", "(+)", "(?)"], object)
_BEFORE_CONDITIONING = ("log_p", "beta", "maf_cutoff")
_TESTED = pl.col("log_p").is_not_null()
_REMARKS = [
    pl.when(_TESTED).then("p_method"),
    join_notes(
        pl.when(~_TESTED & (pl.col("n_variants") > 0)).then(pl.lit("no variance to test")),
        *("remark", "note", "pooling_note", "binary_note", "weights_note", "test_note"),
        "odds_note",
    ).alias("note"),
]


def test_groups(panel: Panel, groups: Groups, request: GroupRequest) -> pl.DataFrame:
    """A row for each `group` and each `step` of the plan at its cutoff, tested or not."""
    if (
        request.collapse_mac is None
        and (cases := panel.cases)
        and cases.unbalanced
        and cases.corrected
    ):
        request = replace(request, collapse_mac=COLLAPSE_MAC)
    plan = request.plan()
    due = groups.labels["max_maf"].to_numpy()[:, None] == [analysis.max_maf for analysis in plan]
    label, step = np.nonzero(due)
    facts = Columns(len(due), texts=("pooling_note", "binary_note"))
    outcomes = Columns(
        len(step), ("log_p", "beta", "se"), ("p_method", "test_note", "weights_note", "odds_note")
    )
    row_of = np.where(due, due.cumsum().reshape(due.shape) - 1, -1)
    _test_stacks(panel, groups, request, row_of, facts, outcomes)
    steps = [
        pl.Series("step", step),
        pl.Series("test", [analysis.test for analysis in plan]).gather(step),
        pl.Series("weights", [analysis.weights for analysis in plan]).gather(step),
    ]
    rows = groups.labels[label].hstack([*steps, *facts.series(label), *outcomes.series()])
    return rows.with_columns(_REMARKS)


def _test_stacks(
    panel: Panel,
    groups: Groups,
    request: GroupRequest,
    row_of: Index,
    facts: Columns,
    outcomes: Columns,
) -> None:
    """`row_of` has the row of each group's outcome for each step, or -1."""
    weights = {name: weights_of(groups.members, name) for name in request.weightings()}
    number = panel.locate(groups.members["variant_id"].to_numpy())
    given_number = panel.locate(groups.given["variant_id"].to_numpy())
    given_names = groups.given["variant"].to_numpy()
    af, maf, mac = (groups.members[name].to_numpy() for name in ("af", "maf", "mac"))
    if padded := panel.cases is None:
        # PADDING picks the last entry: a member with no information, which changes no result.
        panel, number = panel.with_blank(), np.append(number, len(panel.variant_ids))
        af, maf, mac = (np.append(each, 0) for each in (af, maf, mac))
        weights = {name: np.append(each, 0) for name, each in weights.items()}
    plan = request.plan()
    for chosen, rows, given_rows in groups.stacks(padded=padded):
        given = Given(given_number[given_rows], given_names[given_rows], request.spa)
        pooled, major = (
            pool(panel, number[rows], given if given_rows.size else None),
            af[rows] > 0.5,
        )
        stack = plain = on_minor_allele(pooled.scores, major, maf[rows], mac[rows])
        if given_rows.size:
            plain = on_minor_allele(pooled.unconditional, major, maf[rows], mac[rows])
        described = _describe(panel, number[rows], pooled, stack, major, rows == PADDING)
        tally = panel.cases and Tally.of(panel, number[rows], pooled.counted, major)
        if tally:
            stack = replace(stack, carriers=tally.carriers(pooled.refits))
            plain = replace(plain, carriers=tally.carriers())
            described |= tally.describe()
        if request.top_variant:
            described |= _top_variant(stack, plain, rows, groups.members["variant"])
        facts.put(chosen, described)
        for step, analysis in enumerate(plan):
            if not (due := np.flatnonzero(row_of[chosen, step] >= 0)).size:
                continue
            lacking = np.isnan(w := weights[analysis.weights][rows[due]])
            w[lacking] = 0
            after = before = test_stack(analysis.test, stack.subset(due), w, request)
            if given_rows.size:
                before = test_stack(analysis.test, plain.subset(due), w, request, brief=True)
            if tally and after["beta"] is not None:
                before |= _effects(tally, due, w, before, plain)
                if given_rows.size:
                    after |= _effects(tally, due, w, after, plain, stack)
            if several(request.condition):
                after |= {f"{name}_unconditional": before[name] for name in _BEFORE_CONDITIONING}
            if lacking.any():
                after["weights_note"] = missing_notes(lacking.sum(axis=1))
            outcomes.put(row_of[chosen[due], step], after)


def _effects(
    tally: Tally,
    due: Index,
    weights: Floats,
    tested: dict[str, Any],
    plain: Stack,
    conditioned: Stack | None = None,
) -> dict[str, Floats]:
    """The odds ratio of the burden that was tested, which for VT ends at its threshold."""
    weights = weights * ~np.isnan(tested["beta"])[:, None]
    if tested["mac_cutoff"] is not None:
        weights *= plain.mac[due] <= tested["mac_cutoff"][:, None]
    elif tested["maf_cutoff"] is not None:
        weights *= plain.maf[due] <= tested["maf_cutoff"][:, None]
    after = (conditioned.u[due], variances(conditioned.v)[due]) if conditioned else None
    return effects(tally, due, weights, plain.v[due], after)


def on_minor_allele(scores: Scores, major: Flags, maf: Floats, mac: Floats) -> Stack:
    u, v = scores.u, scores.v
    if major.any():
        sign = np.where(major, -1.0, 1.0)
        u, v = u * sign, v * outer(sign)
    return Stack(u, v, maf, mac)


def _describe(
    panel: Panel, index: Index, pooled: Pooled, stack: Stack, major: Flags, padding: Flags
) -> dict[str, Any]:
    """The columns that all tests of a group share."""
    took_part = pooled.counted.any(axis=2)
    ac, an = panel.ac[:, index], panel.an[:, index]
    sign = np.where(variances(stack.v) > 0, np.sign(stack.u).astype(int) + 1, 3)
    signs = _SIGNS[sign + 4 * (stack.maf > _PARENTHESES_ABOVE)]
    signs[padding] = ""
    return {
        "n_studies": took_part.sum(axis=0),
        "n": np.array([study.n for study in panel.studies]) @ took_part,
        "mac": (np.where(major, an - ac, ac) * pooled.counted).sum(axis=(0, 2)).round(8),
        "direction": np.array(["".join(row) for row in signs.tolist()], object),
        "pooling_note": pooled.notes.to_array(),
    }


def _top_variant(stack: Stack, plain: Stack, rows: Index, names: pl.Series) -> dict[str, Any]:
    """The member with the least p before conditioning, as in the paper's Supplemental Table 8."""
    z, plain_z = _z_scores(stack), _z_scores(plain)
    # Rounded, so that of identical variants the first is chosen.
    best = np.arange(len(z)), np.nan_to_num(np.abs(plain_z), nan=-1).round(9).argmax(axis=1)
    top = names.gather(rows[best]).to_numpy()
    top[np.isnan(plain_z[best])] = None
    return {
        "top_variant": top,
        "log_p_top": normal_log_p(z[best]),
        "log_p_top_unconditional": normal_log_p(plain_z[best]),
    }


def _z_scores(stack: Stack) -> Floats:
    return variant_z(stack.u, variances(stack.v), stack.carriers)
