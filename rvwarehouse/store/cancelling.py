"""Ctrl-C for a query. Python hears it on the main thread alone, and DuckDB works on many."""

import ctypes
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import TypeVar

from rvwarehouse.waiting import POLL_SECONDS, result_of

T = TypeVar("T")


def cancellable(work: Callable[[], T], cancel: Callable[[], None]) -> T:
    """Wait for `work` on another thread. On Ctrl-C, call `cancel` until it has stopped."""
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        try:
            return result_of(future)
        finally:
            while not future.done():
                with suppress(KeyboardInterrupt):
                    cancel()
                    wait([future], POLL_SECONDS)


class Calls:
    """The threads that are inside a Python function, where DuckDB's interrupt does not reach."""

    def __init__(self) -> None:
        self._threads: set[int] = set()
        self._lock = threading.Lock()

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.get_ident()
        try:
            with self._lock:
                self._threads.add(thread)
            yield
        finally:
            with self._lock:
                self._threads.discard(thread)

    def interrupt(self) -> None:
        """Raise KeyboardInterrupt in each, once, as Ctrl-C does in the main thread."""
        with self._lock:
            while self._threads:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(self._threads.pop()), ctypes.py_object(KeyboardInterrupt)
                )
