"""Progress bars on stderr. They are off unless asked for, and never show in a pipe."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

enabled = ContextVar("progress", default=False)


@contextmanager
def bar(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yields a function that moves the bar on by an amount."""
    if not (enabled.get() and sys.stderr.isatty()):
        yield lambda amount: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(escape(label), total=total)
        yield lambda amount: progress.advance(task, amount)
