"""Waiting for another thread, in a way that Ctrl-C can end."""

from concurrent.futures import Future, wait
from typing import TypeVar

T = TypeVar("T")

POLL_SECONDS = 0.1


def result_of(future: Future[T]) -> T:
    """Once polars is imported, the system resumes a plain wait that a signal has broken."""
    while not future.done():
        wait([future], POLL_SECONDS)
    return future.result()
