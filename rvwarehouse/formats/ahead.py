"""Reading ahead on another thread, so that unzipping, parsing and storing overlap."""

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

from rvwarehouse.waiting import result_of

T = TypeVar("T")

_is_allowed = ContextVar("reading_ahead", default=False)


@contextmanager
def allowed(threads: int) -> Iterator[None]:
    """Outside this, and with one thread, `read_ahead` does nothing."""
    token = _is_allowed.set(threads > 1)
    try:
        yield
    finally:
        _is_allowed.reset(token)


def read_ahead(items: Iterator[T], depth: int) -> Generator[T, None, None]:
    """The same items, none of them None, and any error in its turn. At most `depth` wait."""
    if not _is_allowed.get():
        yield from items
        return
    worker, context = ThreadPoolExecutor(1), copy_context()

    def following() -> T | None:
        return context.run(next, items, None)

    try:
        waiting = deque(worker.submit(following) for _ in range(depth))
        while (item := result_of(waiting.popleft())) is not None:
            waiting.append(worker.submit(following))
            yield item
    finally:
        worker.shutdown(wait=False, cancel_futures=True)
