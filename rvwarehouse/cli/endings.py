"""How a command ends: on an error, on Ctrl-C, or when nobody reads its output any longer."""

import io
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from rvwarehouse.cli.messages import complain, say
from rvwarehouse.errors import RvwError, UsageError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_INTERRUPTED = 128 + signal.SIGINT
_PATIENCE_SECONDS = 0.2
_heard_ctrl_c = threading.Event()


def prepare_process() -> None:
    """For a process that is the command's own."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _on_ctrl_c)
    if sys.stderr is sys.__stderr__ and sys.stderr and not sys.stderr.isatty():
        raw = _Unheeded(sys.stderr.fileno(), "w", closefd=False)
        sys.stderr = io.TextIOWrapper(
            io.BufferedWriter(raw), sys.stderr.encoding, "backslashreplace", line_buffering=True
        )


def end_waits_on_ctrl_c() -> None:
    """polars' import has the system resume a wait, for a thread or a pipe, that Ctrl-C broke."""
    if signal.getsignal(signal.SIGINT) is _on_ctrl_c and hasattr(signal, "siginterrupt"):
        import polars  # noqa: F401  every command needs it, and this must come after

        signal.siginterrupt(signal.SIGINT, True)


def stop_queries_on_ctrl_c() -> None:
    """Python handles a signal only between DuckDB's tasks, and one task can take minutes."""
    if signal.getsignal(signal.SIGINT) is _on_ctrl_c:
        ends = socket.socketpair()
        ends[1].setblocking(False)
        signal.set_wakeup_fd(ends[1].detach())
        threading.Thread(target=_stop_queries, args=[ends[0]], daemon=True).start()


@contextmanager
def reporting_errors() -> Iterator[None]:
    """Exit with 2 for wrong usage, 1 for bad input or failure, 130 for Ctrl-C, and no traceback."""
    try:
        yield
        if sys.stdout:
            sys.stdout.flush()  # now, while a failure can still be reported
    except typer.Exit:
        raise
    except BrokenPipeError:
        drop_output()  # a reader such as `head` has all it wants
    except (Exception, KeyboardInterrupt) as error:
        # DuckDB, polars and Arrow each turn a KeyboardInterrupt into an error of their own.
        if isinstance(error, KeyboardInterrupt) or _heard_ctrl_c.is_set():
            say("Interrupted.")
            raise typer.Exit(_INTERRUPTED) from error
        if (message := _message(error)) is None:
            raise
        complain(message)
        try:
            sys.stdout.flush()
        except OSError:
            drop_output()
        raise typer.Exit(2 if isinstance(error, UsageError) else 1) from error


def drop_output() -> None:
    """Keep Python from flushing, on exit, to a stdout that takes no more."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _message(error: Exception) -> str | None:
    """None for a bug, which keeps its traceback."""
    if isinstance(error, RvwError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or 'Cannot go on'}: {error.strerror}"
    duckdb = sys.modules.get("duckdb")
    if duckdb and type(error) in (duckdb.IOException, duckdb.Error):  # the latter for a bad page
        return f"{error}\nIf the disk is not full, run `rvw check`."
    return None


def _on_ctrl_c(number: int, frame: object) -> None:
    _heard_ctrl_c.set()
    raise KeyboardInterrupt


def _stop_queries(signals: socket.socket) -> None:
    while signal.SIGINT not in signals.recv(64):
        pass
    _heard_ctrl_c.set()
    while True:  # until the process ends
        time.sleep(_PATIENCE_SECONDS)
        # Not imported here: the main thread may be halfway through importing it.
        if interrupt := getattr(
            sys.modules.get("rvwarehouse.store.session"), "interrupt_all", None
        ):
            interrupt()


class _Unheeded(io.FileIO):
    """Messages that nobody reads, as after `2>&1 | head`, must not cut the work short."""

    def write(self, data: "ReadableBuffer", /) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(memoryview(data))
