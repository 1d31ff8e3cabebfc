"""Gene-level tests for a request, trait by trait and batch by batch."""

import os
from collections.abc import Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress

import duckdb
import polars as pl

from rvwarehouse import progress
from rvwarehouse.analysis.binary import any_binary
from rvwarehouse.analysis.conditional import conditioning
from rvwarehouse.analysis.parallel import tasks
from rvwarehouse.analysis.parallel.shards import Portion
from rvwarehouse.analysis.requests import GroupRequest, ScanRequest, several
from rvwarehouse.analysis.results import schema_of
from rvwarehouse.resources import BLAS_THREADS, Resources
from rvwarehouse.store import studies
from rvwarehouse.store.handle import Handle
from rvwarehouse.store.session import Session

Done = Generator[tuple[pl.DataFrame, float], None, None]  # rows, and the work that they stand for


def scan(file: Handle, request: ScanRequest) -> Generator[pl.DataFrame, None, None]:
    """Frames of result rows, at least one, in one order wherever they are computed."""
    with file.reader().branch(**request.qc_limits()) as session:
        traits = studies.by_trait(session, several(request.trait), several(request.study))
        portions = list(request.part().portions(list(traits.values())))
        given = conditioning.named(session, request)
        if request.client is None:
            done = _here(session, request, portions, given, file.resources)
        else:
            from rvwarehouse.analysis.parallel.cluster import on_cluster

            done = on_cluster(file.path, request, portions)
        empty = True
        with closing(done), progress.bar("Testing", sum(x.work for x in portions)) as advance:
            for rows, work in done:
                advance(work)
                empty = False
                yield rows
        if empty:
            yield schema_of(request, binary=any_binary(session, request)).to_frame()


def _here(
    session: Session,
    request: GroupRequest,
    portions: Sequence[Portion],
    given: pl.DataFrame | None,
    resources: Resources,
) -> Done:
    due = (task for x in portions for task in tasks.tasks_of(session, request, x, resources))
    if request.names_one_group():  # in milliseconds, so nothing is set up for it
        for task in due:
            yield tasks.rows_of(session, task.studies, task.batch, request, given), task.work
        return

    from rvwarehouse.analysis.parallel.workers import on_threads

    def run(task: tasks.Task) -> tuple[pl.DataFrame, float]:
        with origin.branch(**request.qc_limits()) as own:
            return tasks.rows_of(own, task.studies, task.batch, request, given), task.work

    threads = tasks.threads_within(resources)
    with session.branch() as origin, _one_blas_thread(), _queries_on_their_callers(session):
        yield from on_threads(run, due, threads, alone=lambda task: task.oversized)


def _one_blas_thread() -> AbstractContextManager[object]:
    """The command line sees to this before BLAS is loaded, which is quicker than finding it."""
    if all(os.environ.get(name) == "1" for name in BLAS_THREADS):
        return nullcontext()
    from threadpoolctl import threadpool_limits

    limits: AbstractContextManager[object] = threadpool_limits(1)
    return limits


@contextmanager
def _queries_on_their_callers(session: Session) -> Iterator[None]:
    """Each of our threads is a core already, so DuckDB's own would go past the limit."""
    threads = session.value("select current_setting('threads')")
    session.run("set threads = 1")
    try:
        yield
    finally:
        if threads > 1:  # else another scan may be under way, and it is for that to put back
            with suppress(duckdb.ConnectionException):
                session.run(f"set threads = {threads:d}")
