"""Files that appear whole or not at all."""

import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from rvwarehouse.errors import RvwError, UsageError
from rvwarehouse.paths import is_file

# What is here may lead to an ordinary file, as /dev/stdout does under `>`, that is already open.
_DEVICE_FOLDERS = (Path("/dev"), Path("/dev/fd"), Path("/proc/self/fd"))
_NAME_KEPT = 50  # characters, so that the name of a partial file is never too long
# Each file that no output may replace, and what it is.
_protected: ContextVar[tuple[tuple[Path, str], ...]] = ContextVar("protected", default=())


@contextmanager
def protecting(files: Iterable[Path], which: str, warehouse: Path | None = None) -> Iterator[None]:
    """Meanwhile no output may replace one of the files, by whatever name or link.

    `which` completes the refusal, as in "a.txt, which this command reads".
    """
    added = [(path, f"{path}, which {which}") for path in files]
    first = [(warehouse, "the warehouse")] if warehouse else []
    token = _protected.set((*first, *_protected.get(), *added))
    try:
        yield
    finally:
        _protected.reset(token)


def refuse_overwriting(out: Path) -> None:
    """Raise if `out` is protected, or is where DuckDB keeps a file's log."""
    for path, what in _protected.get() if is_file(out) else ():
        if is_file(path) and out.samefile(path):
            raise UsageError(f"--out {out} would overwrite {what}.")
    for name in (out, Path(os.path.realpath(out))):
        if name.suffix.lower() == ".wal" and is_file(owner := name.with_suffix("")):
            raise UsageError(f"--out {out} would overwrite the write-ahead log of {owner}.")


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A path to write to, which becomes `path` on success and is removed on failure.

    Devices and pipes cannot be replaced, so they are given as they are.
    """
    refuse_overwriting(path)
    try:
        if path.is_dir():
            raise RvwError(f"Cannot write {path}: it is a folder")
        if path.parent in _DEVICE_FOLDERS or (path.exists() and not path.is_file()):
            yield path
        else:
            with _temporary_sibling(path.resolve()) as temporary:
                yield temporary
    except BrokenPipeError:
        raise  # a reader that stops early, as `head` does, is no failure to report
    except OSError as error:
        raise RvwError(f"Cannot write {path}: {error.strerror or error}") from error


def partial_name(target: Path) -> Path:
    """Hidden, and with an ending of its own, so that what a kill leaves passes for no result."""
    return target.with_name(f".{target.name[:_NAME_KEPT]}.{secrets.token_hex(4)}.partial")


def partials_of(target: Path) -> list[Path]:
    """The unfinished files of `target`, with DuckDB's logs of them."""
    name = re.compile(rf"\.{re.escape(target.name[:_NAME_KEPT])}\.[0-9a-f]{{8}}\.partial(\.wal)?")
    return [path for path in target.parent.iterdir() if name.fullmatch(path.name)]


@contextmanager
def _temporary_sibling(target: Path) -> Iterator[Path]:
    temporary = partial_name(target)
    log = Path(f"{temporary}.wal")
    try:
        yield temporary
        if log.exists():  # DuckDB closes in silence a database whose log it could not fold in
            raise OSError("it could not be completed; the disk may be full")
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        for unfinished in (temporary, log):
            with suppress(OSError):
                unfinished.unlink()
