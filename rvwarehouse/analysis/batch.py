"""Everything that a request asks of one batch of groups: first what to fetch, then the tests."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from rvwarehouse.analysis import drivers, weighting
from rvwarehouse.analysis.combining import combine
from rvwarehouse.analysis.conditional import conditioning, stepwise
from rvwarehouse.analysis.engine import test_groups
from rvwarehouse.analysis.grouping.groups import Groups, groups_of
from rvwarehouse.analysis.grouping.listing import Listing
from rvwarehouse.analysis.notes import join_notes
from rvwarehouse.analysis.requests import GroupRequest
from rvwarehouse.analysis.results import with_p_values
from rvwarehouse.store.fetch.panel import Panel, fetch_panel
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study


@dataclass(frozen=True)
class Fetched:
    """Groups that pool the same studies, with their data. It serves any test and weighting."""

    groups: Groups
    panel: Panel
    left_out: str | None = None  # by --leave-out study


def test_batch(
    session: Session,
    studies: Sequence[Study],
    listing: Listing,
    request: GroupRequest,
    given: pl.DataFrame | None,
) -> pl.DataFrame:
    """The result rows, gene by gene. `given` has the variants that --condition names."""
    rows = test_fetched(session, fetch(session, studies, listing, request, given), request)
    return rows.with_columns(trait=pl.lit(studies[0].trait))


def fetch(
    session: Session,
    studies: Sequence[Study],
    listing: Listing,
    request: GroupRequest,
    given: pl.DataFrame | None,
) -> Iterator[Fetched]:
    groups = groups_of(session, studies, listing, request.cutoffs())
    if given is not None:
        groups = replace(groups, given=conditioning.for_each(groups.labels, given))
    yield from _conditioned(session, studies, groups, request)
    if request.leave_out == "study":
        for study in studies:
            others = [other for other in studies if other is not study]
            fewer = groups.pooled_afresh(session, others)
            for part in _conditioned(session, others, fewer, request):
                yield replace(part, left_out=study.name)


def test_fetched(session: Session, parts: Iterable[Fetched], request: GroupRequest) -> pl.DataFrame:
    frames = [rows for part in parts for rows in _tested(session, part, request)]
    rows = pl.concat(frames, how="diagonal_relaxed")
    # Groups are numbered by gene, mask and cutoff. A stable sort keeps each pooled row ahead of
    # those that derive from it.
    group, step = rows["group"].to_numpy(), rows["step"].to_numpy()
    rows = rows[np.lexsort((step, group // len(request.cutoffs())))]
    return with_p_values(combine(rows) if request.combine else rows)


def _conditioned(
    session: Session, studies: Sequence[Study], groups: Groups, request: GroupRequest
) -> Iterator[Fetched]:
    if request.conditions_stepwise():
        groups = replace(groups, given=stepwise.for_groups(session, studies, groups, request))
    if groups.given.is_empty():
        panel = fetch_panel(
            session, studies, groups.members, independent=request.independent, spa=request.spa
        )
        yield Fetched(groups, panel)
        return
    spelled = conditioning.spelled(groups.given)
    for part in conditioning.parts(session, studies, groups.labels["group"], groups.given, request):
        chosen = groups.where(pl.col("group").is_in(part.groups))
        if len(part.studies) < len(studies):
            chosen = chosen.pooled_afresh(session, part.studies)
        labels = chosen.labels.join(spelled, on="group", how="left", maintain_order="left")
        labels = labels.with_columns(remark=join_notes(pl.lit(part.note, pl.String), "remark"))
        panel = fetch_panel(
            session,
            part.studies,
            chosen.members,
            chosen.given,
            independent=request.independent,
            spa=request.spa,
        )
        yield Fetched(replace(chosen, labels=labels), panel)


def _tested(session: Session, part: Fetched, request: GroupRequest) -> list[pl.DataFrame]:
    groups, panel = part.groups, part.panel
    members = weighting.with_columns(session, groups.labels, groups.members, request.weightings())
    groups = replace(groups, members=members)
    pooled = test_groups(panel, groups, request)
    if part.left_out is not None:
        return [pooled.with_columns(left_out=pl.lit(part.left_out))]
    frames = drivers.by_study(panel, groups, request, pooled) if request.by_study else [pooled]
    if request.leave_out == "variant":
        frames.append(drivers.without_each_variant(panel, groups, request))
    return frames
