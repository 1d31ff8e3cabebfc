"""Single variants' scores after conditioning, for `rvw single` and for stepwise selection."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from rvwarehouse.analysis.binary import Tally
from rvwarehouse.analysis.columns import Columns
from rvwarehouse.analysis.conditional.adjusting import OUT_OF_REACH, UNDERSTATED, Given, adjust
from rvwarehouse.analysis.notes import Notes
from rvwarehouse.analysis.requests import Selection
from rvwarehouse.arrays import Index
from rvwarehouse.stats.binary.normalising import variant_z
from rvwarehouse.stats.binary.risk_model import in_doubt
from rvwarehouse.store.fetch.panel import Panel, fetch_panel
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

_ROWS_A_FETCH = 100_000
_SIGNS = np.array(["-", "0", "+", "?"], object)


def conditional_scores(
    session: Session,
    studies: Sequence[Study],
    targets: pl.DataFrame,
    given: pl.DataFrame,
    request: Selection,
) -> pl.DataFrame:
    """Add `u, v, z, direction, note` to `targets`. Both frames have `group` and `variant_id`."""
    lists = given.group_by("group").agg(given_id="variant_id", given_name="variant")
    rows = targets.join(lists, on="group", maintain_order="left").with_row_index("row")
    found = Columns(rows.height, ("u", "v", "z"), ("direction", "note"))
    for batch in rows.iter_slices(_ROWS_A_FETCH):
        # Each target is a group of its own, so that no pair of targets is fetched.
        alone = batch.select("variant_id", group="row")
        partners = batch.select(group="row", variant_id="given_id").explode("variant_id")
        panel = fetch_panel(
            session, studies, alone, partners, independent=request.independent, spa=request.spa
        )
        for _, alike in batch.group_by(pl.col("given_id").list.len().alias("size")):
            ids, names = (
                alike[name].explode().to_numpy().reshape(alike.height, -1)
                for name in ("given_id", "given_name")
            )
            index = panel.locate(alike["variant_id"].to_numpy())[:, None]
            others = Given(panel.locate(ids), names, request.spa)
            found.put(alike["row"].to_numpy(), _pool(panel, index, others))
    return rows.drop("row", "given_id", "given_name").hstack(found.series())


def _pool(panel: Panel, index: Index, given: Given) -> dict[str, object]:
    u, v = panel.u[:, index[:, 0]], panel.v[:, index[:, 0]]
    informed = v.sum(axis=0) > 0
    out_of_reach = np.zeros(given.index.shape, np.bool_)
    rescaled = (v.T > 0) & np.array([study.rescaled for study in panel.studies])
    refits = {}
    for study, correlations in enumerate(panel.correlations):
        rescaled[:, study] &= correlations is not None and correlations.covered[index[:, 0]]
        own = adjust(panel, study, index, given, u[study, :, None], v[study, :, None, None])
        u[study], v[study] = own.u[:, 0], own.v[:, 0, 0]
        out_of_reach |= own.out_of_reach
        if own.refit:
            refits[study] = own.refit
    itself = (index == given.index).any(axis=1)
    notes = Notes(len(index))
    notes.add(itself, "is a conditioning variant")
    notes.add(informed & ~itself & (v.sum(axis=0) == 0), "wholly explained by the conditioning")
    names = np.array([study.name for study in panel.studies], object)
    notes.add_names(rescaled & ~itself[:, None], names, "rescaled LD in")
    notes.add_names(out_of_reach, given.names, OUT_OF_REACH)
    pooled_u, pooled_v = u.sum(axis=0)[:, None], v.sum(axis=0)[:, None]
    notes.add(in_doubt(refits, pooled_v), UNDERSTATED)
    carriers = None
    if panel.cases:
        # The two-sided p is the same on either allele, so ALT serves.
        tally = Tally.of(panel, index, panel.an[:, index] > 0, np.zeros(index.shape, np.bool_))
        carriers = tally.carriers(refits)
    signs = _SIGNS[np.where(v > 0, np.sign(u).astype(int) + 1, 3)]
    return {
        "u": pooled_u[:, 0],
        "v": pooled_v[:, 0],
        "z": variant_z(pooled_u, pooled_v, carriers)[:, 0],
        "direction": signs.sum(axis=0),
        "note": notes.to_array(),
    }
