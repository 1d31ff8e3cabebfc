"""A scan on Dask. Names of groups go out, rows come back, and few tasks are in flight at once."""

import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

import polars as pl

from rvwarehouse.analysis.parallel.cluster_job import ClusterError, Job
from rvwarehouse.analysis.parallel.shards import Portion
from rvwarehouse.analysis.requests import ScanRequest
from rvwarehouse.errors import UsageError
from rvwarehouse.version import __version__

Label = TypeVar("Label")
Result = TypeVar("Result")


def on_cluster(
    warehouse: Path, request: ScanRequest, portions: Sequence[Portion]
) -> Generator[tuple[pl.DataFrame, float], None, None]:
    """Each task's rows and work, in order. Workers also cut the traits into tasks."""
    job = Job.of(warehouse, request)
    with _connected(request.client) as client:
        plans = _in_order(client, ((partial(job.plan, x), x) for x in portions), per_thread=0.25)
        tests = (
            (partial(job.test, portion.studies, names), work)
            for plan, portion in plans
            for names, work in plan
        )
        with closing(plans):
            yield from _in_order(client, tests, per_thread=2)


@contextmanager
def _connected(client: Any) -> Iterator[Any]:
    """A client that was given is left open."""
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError(
            "A cluster needs Dask's `distributed`: pip install 'rvwarehouse[cluster]'"
        ) from None
    if isinstance(client, Client):
        yield client
        return
    if not (isinstance(client, str) and client.strip()):
        raise UsageError(f"Give a Dask client, or its scheduler's address, not {client!r}.")
    try:
        own = Client(client, set_as_default=False)  # type: ignore[no-untyped-call]
    except ValueError as error:
        raise UsageError(
            f"--scheduler takes an address such as tcp://node1:8786, not '{client}': {error}."
        ) from error
    except OSError as error:
        raise ClusterError(
            f"No Dask scheduler answers at {client}. Check the address, and that it is running."
        ) from error
    with own:
        yield own


def _in_order(
    client: Any, calls: Iterable[tuple[Callable[[], Result], Label]], per_thread: float
) -> Generator[tuple[Result, Label], None, None]:
    """Each call's result with its label. The number in flight follows the cluster's size."""
    pending: deque[tuple[Any, Label]] = deque()

    def until_left(count: float) -> Iterator[tuple[Result, Label]]:
        while len(pending) > count:
            result = _result(pending[0][0])
            yield result, pending.popleft()[1]

    enter = _entrance()
    try:
        for call, label in calls:
            with _explaining_losses(client):
                threads = sum(client.nthreads().values())
                future = client.submit(enter, __version__, pickle.dumps(call), key=f"rvw-{uuid4()}")
                pending.append((future, label))
                yield from until_left(max(per_thread * threads, 1))
        with _explaining_losses(client):
            yield from until_left(0)
    finally:
        if pending and client.status == "running":
            with suppress(OSError):
                client.cancel([future for future, _ in pending])


def _entrance() -> Callable[[str, bytes], tuple[str, str | None, Any]]:
    """A local function travels whole, so it runs even where rvwarehouse is absent or differs."""

    def enter(wanted: str, call: bytes) -> tuple[str, str | None, Any]:
        from distributed import get_worker

        try:
            from rvwarehouse import __version__ as found
        except ImportError:
            return get_worker().address, None, None
        return get_worker().address, found, pickle.loads(call)() if found == wanted else None

    return enter


def _result(future: Any) -> Any:
    worker, version, result = future.result()
    if version != __version__:
        has = f"rvwarehouse {version}" if version else "no rvwarehouse"
        raise ClusterError(
            f"The worker at {worker} has {has}, and this is {__version__}. "
            "Start the workers from the same environment."
        )
    return result


@contextmanager
def _explaining_losses(client: Any) -> Iterator[None]:
    from distributed import KilledWorker

    lost = ClusterError("The Dask scheduler is gone, or has cancelled the scan.")
    if client.status != "running":
        raise lost
    try:
        yield
    except KilledWorker as error:
        raise ClusterError(
            "One task has killed several workers in turn. Most often it is a large group: "
            "give the workers more memory, or fewer threads."
        ) from error
    except (CancelledError, OSError) as error:
        raise lost from error
