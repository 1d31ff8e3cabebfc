"""What a Dask worker does. It holds the warehouse open for the length of one task."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import polars as pl

from rvwarehouse.analysis.conditional import conditioning
from rvwarehouse.analysis.grouping import selecting
from rvwarehouse.analysis.parallel import tasks
from rvwarehouse.analysis.parallel.shards import Portion
from rvwarehouse.analysis.requests import GroupRequest, several
from rvwarehouse.analysis.runs import run_options
from rvwarehouse.errors import RvwError
from rvwarehouse.paths import is_file
from rvwarehouse.resources import LEAST_MEMORY, Resources, allowed_memory
from rvwarehouse.store import failures
from rvwarehouse.store.database import open_warehouse
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study


class ClusterError(RvwError):
    """A Dask cluster that cannot do the work."""


@dataclass(frozen=True)
class Job:
    warehouse: Path
    request: GroupRequest
    stamps: dict[Path, tuple[int, int]]  # of every file that is read, as the client sees it

    @classmethod
    def of(cls, warehouse: Path, request: GroupRequest) -> Self:
        options = run_options.options_of(request)
        typed = [text for name in run_options.FILE_OPTIONS for text in several(options[name])]
        files = [warehouse.absolute(), *map(Path, filter(is_file, typed))]
        return cls(files[0], GroupRequest(**options), {path: _stamp(path) for path in files})

    def plan(self, portion: Portion) -> list[tuple[list[str], float]]:
        """The names of each task's groups, and its work."""
        with self._session() as session:
            found = tasks.tasks_of(session, self.request, portion, _worker_resources())
            return [(task.batch.genes["gene"].to_list(), task.work) for task in found]

    def test(self, studies: Sequence[Study], names: Sequence[str]) -> pl.DataFrame:
        with self._session() as session:
            batch = selecting.requested(session, studies[0].trait, self.request, only=names)
            given = conditioning.named(session, self.request)
            return tasks.rows_of(session, studies, batch, self.request, given)

    @contextmanager
    def _session(self) -> Iterator[Session]:
        self._check_files()
        _limit_blas()
        # Dask's threads are the cores, so DuckDB gets none of its own.
        resources = Resources(1, _worker_resources().memory)
        session = open_warehouse(self.warehouse, resources)
        with (
            session.connection,
            failures.explained(resources),
            session.branch(**self.request.qc_limits()) as branch,
        ):
            yield branch

    def _check_files(self) -> None:
        from distributed import get_worker

        worker = f"The worker at {get_worker().address}"
        advice = "Workers need the same file at the same path, on a shared file system."
        for path, stamp in self.stamps.items():
            try:
                seen = _stamp(path)
            except OSError as error:
                raise ClusterError(
                    f"{worker} cannot see {path}: {error.strerror}. {advice}"
                ) from None
            if seen != stamp:
                raise ClusterError(
                    f"{worker} sees another file at {path}: its size or time differs. {advice}"
                )


def _stamp(path: Path) -> tuple[int, int]:
    """Not a checksum: to open and close a warehouse would drop this process's lock on it."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _worker_resources() -> Resources:
    from distributed import get_worker

    worker = get_worker()
    # Dask pauses a worker at 80% of its limit.
    memory = int(0.75 * (worker.memory_manager.memory_limit or allowed_memory()))
    return Resources(worker.state.nthreads, max(memory, LEAST_MEMORY))


@cache
def _limit_blas() -> None:
    """For good, as Dask's nanny does: tasks overlap, so none can put the limit back."""
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
