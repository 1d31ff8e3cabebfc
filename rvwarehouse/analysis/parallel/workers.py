"""Run tasks side by side, and give their results in order.

Threads, not processes: DuckDB, polars and numpy release the interpreter's lock, and each process
would pay again for the imports and for DuckDB's cache.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import TypeVar

from rvwarehouse.store.cancelling import Calls
from rvwarehouse.waiting import POLL_SECONDS, result_of

Item = TypeVar("Item")
Result = TypeVar("Result")


def on_threads(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int,
    alone: Callable[[Item], bool],
) -> Generator[Result, None, None]:
    """`map`, a few items ahead of its reader. An error, Ctrl-C or `close` stops the threads."""
    calls = Calls()
    pending: deque[Future[Result]] = deque()

    def run(item: Item) -> Result:
        with calls.running():
            return work(item)

    def until_left(count: int) -> Generator[Result, None, None]:
        while len(pending) > count:
            result = result_of(pending[0])
            pending.popleft()
            yield result

    with ThreadPoolExecutor(threads, "rvw-scan") as pool:
        try:
            for item in items:
                if alone(item):
                    yield from until_left(0)
                pending.append(pool.submit(run, item))
                yield from until_left(0 if alone(item) else 2 * threads)
            yield from until_left(0)
        finally:
            running = {future for future in pending if not future.cancel()}
            while running:
                with suppress(KeyboardInterrupt):
                    calls.interrupt()
                    running = wait(running, POLL_SECONDS).not_done
