"""Match the names that users type to those that a warehouse holds."""

import re
from collections.abc import Collection, Iterable

from rvwarehouse.errors import UnknownNameError, UsageError

_JOINER = re.compile(r"(?<=.)[\u200c\u200d]")  # part of Persian and Indic spelling


def resolve(kind: str, typed: Iterable[str], known: Collection[str]) -> list[str]:
    """The known spelling of each name, once. Case matters only where it tells two names apart."""
    return list(dict.fromkeys(resolve_one(kind, name, known) for name in typed))


def resolve_one(kind: str, name: str, known: Collection[str]) -> str:
    if name in known:
        return name
    matches = [candidate for candidate in known if candidate.casefold() == name.casefold()]
    if len(matches) != 1:
        raise UnknownNameError.among(kind, name, known)
    return matches[0]


def check_new(kind: str, name: str, known: Iterable[str] = ()) -> None:
    """Refuse a name that cannot be typed back, or that differs from another only by case."""
    if not name or name != name.strip() or not _JOINER.sub("", name).isprintable():
        raise UsageError(
            f"A {kind} name cannot be empty, begin or end with a space, "
            f"or hold control characters: {name!r}."
        )
    if "," in name:
        raise UsageError(f"A {kind} name cannot hold a comma, which separates names: '{name}'.")
    for other in known:
        if other != name and other.casefold() == name.casefold():
            raise UsageError(
                f"The {kind} '{name}' differs only by case from '{other}', which exists. "
                "Use that spelling, or another name."
            )
