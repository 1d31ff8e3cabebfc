"""Names in sentences."""

from collections.abc import Iterable


def listed(items: Iterable[str], most: int | None = None) -> str:
    """As "A, B and C", without repeats. Two or more past the first `most` are only counted."""
    names = list(dict.fromkeys(items))
    if most is not None and len(names) > most + 1:
        names[most:] = [f"{len(names) - most} others"]
    *rest, last = names
    return f"{', '.join(rest)} and {last}" if rest else last
