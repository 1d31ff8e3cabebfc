"""Everything that a request asks of one batch of groups."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from rvwarehouse.analysis import conditioning, drivers, stepwise, weighting
from rvwarehouse.analysis.combining import combine
from rvwarehouse.analysis.engine import test_groups
from rvwarehouse.analysis.groups import Groups, groups_of
from rvwarehouse.analysis.listing import Listing
from rvwarehouse.analysis.notes import join_notes
from rvwarehouse.analysis.requests import GroupRequest
from rvwarehouse.analysis.results import with_p_values
from rvwarehouse.store.panel import fetch_panel
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study


def test_batch(
    session: Session,
    studies: Sequence[Study],
    listing: Listing,
    request: GroupRequest,
    given: pl.DataFrame | None,
) -> pl.DataFrame:
    """The result rows, gene by gene. `given` has the variants that --condition names."""
    groups = groups_of(session, studies, listing, request.cutoffs())
    if given is not None:
        groups = replace(groups, given=conditioning.for_each(groups.labels, given))
    parts = list(_conditioned(session, studies, groups, request))
    if request.leave_out == "study":
        for study in studies:
            others = [other for other in studies if other is not study]
            fewer = groups.pooled_afresh(session, others)
            without = _conditioned(session, others, fewer, replace(request, by_study=False))
            parts += [rows.with_columns(left_out=pl.lit(study.name)) for rows in without]
    rows = pl.concat(parts, how="diagonal_relaxed")
    # Groups are numbered by gene, mask and cutoff. A stable sort keeps each pooled row ahead of
    # those that derive from it.
    group, step = rows["group"].to_numpy(), rows["step"].to_numpy()
    rows = rows[np.lexsort((step, group // len(request.cutoffs())))]
    rows = combine(rows) if request.combine else rows
    return with_p_values(rows).with_columns(trait=pl.lit(studies[0].trait))


def _conditioned(
    session: Session, studies: Sequence[Study], groups: Groups, request: GroupRequest
) -> Iterator[pl.DataFrame]:
    if request.conditions_stepwise():
        groups = replace(groups, given=stepwise.for_groups(session, studies, groups, request))
    if groups.given.is_empty():
        yield from _tested(session, studies, groups, request)
        return
    spelled = conditioning.spelled(groups.given)
    for part in conditioning.parts(session, studies, groups.labels["group"], groups.given, request):
        chosen = groups.where(pl.col("group").is_in(part.groups))
        if len(part.studies) < len(studies):
            chosen = chosen.pooled_afresh(session, part.studies)
        for rows in _tested(session, part.studies, chosen, request):
            yield rows.join(spelled, on="group", how="left", maintain_order="left").with_columns(
                note=join_notes(pl.lit(part.note, pl.String), "note")
            )


def _tested(
    session: Session, studies: Sequence[Study], groups: Groups, request: GroupRequest
) -> Iterator[pl.DataFrame]:
    members = weighting.with_columns(session, groups.labels, groups.members, request.weightings())
    groups = replace(groups, members=members)
    panel = fetch_panel(session, studies, groups.members, groups.given)
    pooled = test_groups(panel, groups, request)
    yield from drivers.by_study(panel, groups, request, pooled) if request.by_study else [pooled]
    if request.leave_out == "variant":
        yield drivers.without_each_variant(panel, groups, request)
