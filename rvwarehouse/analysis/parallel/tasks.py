"""A scan cut into tasks that fit in memory, and the running of one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from rvwarehouse.analysis.batch import test_batch
from rvwarehouse.analysis.binary import any_binary
from rvwarehouse.analysis.grouping import listing, selecting
from rvwarehouse.analysis.grouping.listing import Listing
from rvwarehouse.analysis.parallel.shards import Portion
from rvwarehouse.analysis.requests import GroupRequest
from rvwarehouse.analysis.results import conform, schema_of
from rvwarehouse.resources import Resources
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

_BYTES_A_COVARIANCE = 16  # at a batch's peak, with the frames and stacks that go with it
_LEAST_FOR_A_THREAD = 80 * 10**6  # bytes
_WORTH_SHARING = 1e6  # covariances: below this, a batch's fixed cost outweighs another core
_MORE_ROWS = 4  # room for a row of each study or variant
_SAMPLING_COST = 1000  # roughly, against an analytic p-value


@dataclass(frozen=True)
class Task:
    studies: Sequence[Study]
    batch: Listing
    work: float  # its part of the portion's
    oversized: bool  # some gene needs more than one thread's memory


def threads_within(resources: Resources) -> int:
    """As many of the threads as the memory can feed."""
    return max(1, min(resources.threads, resources.working_memory // _LEAST_FOR_A_THREAD))


def tasks_of(
    session: Session, request: GroupRequest, portion: Portion, resources: Resources
) -> Iterator[Task]:
    """In the order of the results, and of a size that keeps every thread busy to the end."""
    groups = selecting.requested(session, portion.studies[0].trait, request)
    groups = groups.between(portion.start, portion.stop)
    if groups.genes.height == 1:
        yield Task(portion.studies, groups, portion.work, oversized=False)
        return
    threads = threads_within(resources)
    copies = len(portion.studies) * len(request.cutoffs())
    total = copies * int(groups.costs.sum())
    room = resources.working_memory / threads / _BYTES_A_COVARIANCE
    budget = min(room, listing.BATCH_BUDGET)
    if request.by_study or request.leave_out:
        budget /= _MORE_ROWS
    if request.method == "monte-carlo":
        budget /= _SAMPLING_COST
    elif total > _WORTH_SHARING:
        budget = total / (threads * -(-total // (threads * budget)))
    for batch in groups.batches(copies, budget):
        cost = copies * int(batch.costs.sum())
        yield Task(portion.studies, batch, portion.work * cost / total, oversized=cost > 2 * room)


def rows_of(
    session: Session,
    studies: Sequence[Study],
    batch: Listing,
    request: GroupRequest,
    given: pl.DataFrame | None,
) -> pl.DataFrame:
    schema = schema_of(request, binary=any_binary(session, request))
    return conform(test_batch(session, studies, batch, request, given), schema)
