"""Gather the arrays of many stacks into one frame: a frame for each stack would cost too much."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray


class Columns:
    """Columns by name, with the `group` of each row. A column that a stack lacks is null there."""

    def __init__(self) -> None:
        self._groups: list[NDArray[Any]] = []
        self._parts: defaultdict[str, list[tuple[slice, Any]]] = defaultdict(list)
        self._height = 0

    def add(self, groups: NDArray[Any], columns: Mapping[str, Any]) -> None:
        """Each value is an array with an entry a group, or one for all of them, or None."""
        rows = slice(self._height, self._height + len(groups))
        self._groups.append(groups)
        self._height = rows.stop
        for name, values in columns.items():
            if values is not None:
                self._parts[name].append((rows, values))

    def frame(self, **required: type[pl.DataType]) -> pl.LazyFrame:
        """NaN becomes null. The `required` columns exist even if nothing was added."""
        if not self._groups:
            return pl.LazyFrame(schema={"group": pl.UInt32, **required})
        columns = [pl.Series("group", np.concatenate(self._groups))]
        for name, parts in self._parts.items():
            is_text = np.asarray(parts[0][1]).dtype.kind in "UO"
            merged = np.full(self._height, None if is_text else np.nan)
            for rows, values in parts:
                merged[rows] = values
            if is_text:
                columns.append(pl.Series(name, merged.tolist(), pl.String))
            else:
                columns.append(pl.Series(name, merged, nan_to_null=True))
        columns += [
            pl.repeat(None, self._height, eager=True).alias(name)
            for name in required
            if name not in self._parts
        ]
        return pl.DataFrame(columns).lazy().cast(required)  # type: ignore[arg-type]
