"""Files that appear whole or not at all."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rvwarehouse.errors import RvwError

# What is here may lead to an ordinary file, as /dev/stdout does under `>`, that is already open.
_DEVICE_FOLDERS = (Path("/dev"), Path("/dev/fd"), Path("/proc/self/fd"))


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A path to write to, which becomes `path` on success and is removed on failure.

    Devices and pipes cannot be replaced, so they are given as they are.
    """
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
    return target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.partial")


def partials_of(target: Path) -> list[Path]:
    """The unfinished files of `target`, with DuckDB's logs of them."""
    name = re.compile(rf"\.{re.escape(target.name)}\.[0-9a-f]{{8}}\.partial(\.wal)?")
    return [path for path in target.parent.iterdir() if name.fullmatch(path.name)]


@contextmanager
def _temporary_sibling(target: Path) -> Iterator[Path]:
    temporary = partial_name(target)
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()
