"""Small questions about files, which several layers ask."""

import os
from pathlib import Path

File = str | os.PathLike[str]


def is_file(name: File) -> bool:
    """For text that may be no path at all: `Path.is_file` raises if it is too long to be one."""
    return os.path.isfile(name)  # noqa: PTH113


def state_file(name: str) -> Path:
    """A file that outlasts a command, in the user's home. Raises OSError if there is none."""
    try:
        state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    except RuntimeError as error:
        raise OSError(str(error)) from error
    return Path(state, "rvwarehouse", name)
