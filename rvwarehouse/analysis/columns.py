"""Gather the arrays of many stacks into one frame: a frame for each stack would cost too much."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray


class Columns:
    """Columns of numbers or text, by name. A row that is never filled is null."""

    def __init__(self, height: int, numbers: tuple[str, ...] = (), texts: tuple[str, ...] = ()):
        """The columns named here exist even if nothing is put in them."""
        self._height = height
        self._arrays: dict[str, NDArray[Any]] = {name: np.full(height, np.nan) for name in numbers}
        self._arrays |= {name: np.full(height, None) for name in texts}

    def put(self, rows: NDArray[np.integer], columns: Mapping[str, Any]) -> None:
        """Each value is an array with an entry a row, or one for all of them, or None."""
        for name, values in columns.items():
            if values is None:
                continue
            if name not in self._arrays:
                is_text = np.asarray(values).dtype.kind in "UO"
                self._arrays[name] = np.full(self._height, None if is_text else np.nan)
            self._arrays[name][rows] = values

    def series(self, rows: NDArray[np.integer] | slice = slice(None)) -> list[pl.Series]:
        return [
            pl.Series(name, array[rows].tolist(), pl.String)
            if array.dtype == object
            else pl.Series(name, array[rows], nan_to_null=True)
            for name, array in self._arrays.items()
        ]
