"""Numbers and lists in sentences."""

from collections.abc import Iterable
from itertools import islice


def counted(number: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{number:,} {noun if number == 1 else plural}"


def megabytes(size: int) -> str:
    return "under 0.1 MB" if size < 100_000 else f"{size / 1e6:,.1f} MB"


def first_few(items: Iterable[object], most: int = 5) -> str:
    """The items, with commas. Past `most` of them, the list ends in an ellipsis."""
    shown = [str(item) for item in islice(items, most + 1)]
    return ", ".join([*shown[:most], *["..."] * (len(shown) > most)])
