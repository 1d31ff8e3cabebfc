"""The `note` column: whatever was left out, assumed or mended on the way to a result."""

from collections import defaultdict

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.arrays import Flags
from rvwarehouse.wording import counted

SEPARATOR = "; "


class Notes:
    """Notes on the groups of a stack. Most groups have none."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._texts: defaultdict[int, list[str]] = defaultdict(list)

    def add(self, where: Flags, text: str) -> None:
        for group in np.flatnonzero(where).tolist():
            self._texts[group].append(text)

    def add_count(self, counts: NDArray[np.integer], noun: str, text: str) -> None:
        """For each group with a count: "3 pairs <text>"."""
        for group in np.flatnonzero(counts).tolist():
            self._texts[group].append(f"{counted(int(counts[group]), noun)} {text}")

    def add_names(self, flags: Flags, names: NDArray[np.object_], text: str) -> None:
        """For each group with a flag in its row of (groups, names): "<text> A, B"."""
        names = np.broadcast_to(names, flags.shape)
        for group in np.flatnonzero(flags.any(axis=1)).tolist():
            self._texts[group].append(f"{text} {', '.join(names[group, flags[group]])}")

    def to_array(self) -> NDArray[np.object_]:
        texts = np.full(self._size, None, object)
        for group, parts in self._texts.items():
            texts[group] = SEPARATOR.join(parts)
        return texts


def count(number: pl.Expr, what: str) -> pl.Expr:
    """ "3 <what>", or null for none."""
    return pl.when(number > 0).then(number.cast(pl.String) + f" {what}")


def join_notes(*parts: pl.Expr | str, separator: str = SEPARATOR) -> pl.Expr:
    joined = pl.concat_str(*parts, separator=separator, ignore_nulls=True)
    return pl.when(joined != "").then(joined)
