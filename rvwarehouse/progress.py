"""Progress bars on stderr. They are off unless asked for, and never show in a pipe."""

import os
import stat
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

enabled = ContextVar("progress", default=False)

QUIET_SECONDS = 1.0  # work that ends sooner shows no bar
_REDRAW_SECONDS = 0.2


@contextmanager
def bar(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yields a function that moves the bar on by an amount."""
    if not (enabled.get() and sys.stderr.isatty()) or _output_is_piped():
        yield lambda amount: None
        return
    meter = _Meter(label, total)
    drawing = threading.Thread(target=meter.draw, daemon=True)
    drawing.start()
    try:
        yield meter.advance
    finally:
        meter.finished.set()
        drawing.join()


class _Meter:
    def __init__(self, label: str, total: float) -> None:
        self._label, self._total, self._done = label, total, 0.0
        self._lock = threading.Lock()
        self.finished = threading.Event()

    def advance(self, amount: float) -> None:
        with self._lock:
            self._done += amount

    def draw(self) -> None:
        if self.finished.wait(QUIET_SECONDS):
            return
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(
            *Progress.get_default_columns(),
            "left",
            console=Console(stderr=True),
            auto_refresh=False,
            speed_estimate_period=3600,  # steps may be minutes apart
            transient=True,
            redirect_stdout=False,
        ) as progress:
            task = progress.add_task(escape(self._label), total=self._total)
            while not self.finished.is_set():
                progress.update(task, completed=self._done, refresh=True)
                self.finished.wait(_REDRAW_SECONDS)


def _output_is_piped() -> bool:
    """The next command, such as a pager, may be drawing on the same terminal."""
    try:
        return stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    except (OSError, ValueError):
        return False
