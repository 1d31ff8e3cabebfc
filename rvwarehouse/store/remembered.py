"""Paths that a warehouse remembers are opened only for the user who named them.

Naming a file leaves a seal in the warehouse: a digest of the path under a key that stays in the
user's home. Someone else's warehouse can hold any path, but not this user's seal for it.
"""

import hmac
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rvwarehouse.paths import state_file
from rvwarehouse.store.confinement import allows_files
from rvwarehouse.store.session import Session

REFUSAL = "named by another user and not opened without --allow-files (allow_files=True)"
_KEY_BYTES = 32


def vouch_for(session: Session, paths: Iterable[str | Path]) -> None:
    """The user has named these files. With no home to keep a key in, they get no seal."""
    for path in paths:
        seal = _seal(path, create_key=True)
        if seal and not _is_held(session, seal):
            session.insert("path_seals", seal=seal)


def may_open(session: Session, path: str | Path) -> bool:
    seal = _seal(path, create_key=False)
    return bool(seal and _is_held(session, seal)) or allows_files(session)


def defused(session: Session, text: str) -> str:
    """Stored text that may be taken for a file's name. If it must not be, it says so instead."""
    while text and os.path.lexists(Path(text)) and not may_open(session, text):
        text = f"{text} [{REFUSAL}]"
    return text


def _is_held(session: Session, seal: str) -> bool:
    held = session.column("select seal from internal.path_seals where seal = $seal", seal=seal)
    return seal in held  # compared here, since the column's type and collation are the author's


def _seal(path: str | Path, *, create_key: bool) -> str | None:
    try:
        file = state_file("path_key")
        if create_key:
            _create_key(file)
        key = file.read_bytes()
    except OSError:
        return None
    return hmac.digest(key, os.fsencode(path), "sha256").hex() if len(key) == _KEY_BYTES else None


def _create_key(file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    with (
        suppress(FileExistsError),
        os.fdopen(os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as new,
    ):
        new.write(os.urandom(_KEY_BYTES))
