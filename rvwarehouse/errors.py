"""The errors that users can act on. Anything else that escapes is a bug."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike
from typing import Self


class RvwError(Exception):
    """Base of every error that rvwarehouse raises on purpose."""


class UsageError(RvwError):
    """Arguments that contradict each other or are out of range."""


class WarehouseError(RvwError):
    """The warehouse file cannot be opened or changed as asked."""


class QueryError(RvwError):
    """A user's SQL that DuckDB refused."""


class InputError(RvwError):
    """A file that cannot be read, with the place and the cause."""

    def __init__(self, path: str | PathLike[str], cause: str, line: int | None = None) -> None:
        super().__init__(path, cause, line)
        self.path, self.cause, self.line = path, cause, line

    def __str__(self) -> str:
        place = f"{self.path}" if self.line is None else f"{self.path}, line {self.line}"
        return f"{place}: {self.cause}"


class UnknownNameError(RvwError):
    """A gene, trait, mask, study or other name that does not exist."""

    @classmethod
    def among(cls, kind: str, name: str, known: Iterable[str]) -> Self:
        """The error for `name`, with the nearest of the `known` names."""
        names = sorted(set(known))
        if near := nearest(name, names):
            hint = f"Did you mean {', '.join(near)}?"
        elif not names:
            hint = "There are none yet."
        else:
            hint = f"Known: {', '.join(names[:10])}{', ...' if len(names) > 10 else '.'}"
        return cls(f"Unknown {kind} '{name}'. {hint}")


def nearest(name: str, known: Iterable[str]) -> list[str]:
    """Up to three known names that look like `name`, whatever their case."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    return [by_folded[match] for match in get_close_matches(name.casefold(), by_folded)]
