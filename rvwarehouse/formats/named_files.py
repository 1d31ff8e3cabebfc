"""Finding a file that a list or a manifest names."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from rvwarehouse.errors import InputError
from rvwarehouse.formats.text.decoding import plain_text
from rvwarehouse.formats.text.headers import TRAILING_COMMENT


def find_file(name: str, folders: Sequence[Path], source: Path, line: int) -> Path:
    """The file that `source` names on `line`, from the first of the folders that has it."""
    spellings = dict.fromkeys([name, name.replace("\\", "/"), re.sub(TRAILING_COMMENT, "", name)])
    try:
        for spelling in spellings:
            for folder in folders:
                candidate = _as_on_disk(folder / Path(spelling.strip()).expanduser())
                if candidate.exists() and not candidate.is_dir():
                    return candidate
    except (OSError, RuntimeError) as error:
        raise InputError(source, f"cannot look for the file '{name}': {error}", line) from error
    places = " or ".join(dict.fromkeys(str(folder.resolve()) for folder in folders))
    where = "" if Path(name).is_absolute() else f" in {places}"
    raise InputError(source, f"there is no file '{name}'{where}", line)


def _as_on_disk(path: Path) -> Path:
    """Text is read in its plain spelling, but a name on disk may have another."""
    if path.exists() or path.parent == path:
        return path
    folder = _as_on_disk(path.parent)
    entries = folder.iterdir() if os.access(folder, os.R_OK) and folder.is_dir() else ()
    return next((each for each in entries if plain_text(each.name) == path.name), path)
