"""Defining masks."""

from pathlib import Path

import polars as pl

from rvwarehouse.api.base import File, WarehouseFile
from rvwarehouse.errors import UsageError
from rvwarehouse.store import masks


class Masks(WarehouseFile):
    def add_mask(
        self,
        name: str,
        *,
        where: str | None = None,
        weight: str | None = None,
        sql: str | None = None,
        group_file: File | None = None,
        replace: bool = False,
    ) -> masks.MaskReport:
        """Define a mask by a condition on `annotations`, by a query, or from a group file."""
        if [where, sql, group_file].count(None) != 2:
            raise UsageError("Give exactly one of --where, --sql and --group-file.")
        if weight is not None and where is None:
            raise UsageError("--weight goes with --where. With --sql, select a column `weight`.")
        with self._file.change(create=group_file is not None) as session:
            masks.make_room(session, name, replace)
            if where is not None:
                definition = masks.from_where(session, where, weight)
            elif sql is not None:
                definition = masks.from_sql(session, sql)
            elif group_file is not None:
                definition = masks.from_group_file(session, name, Path(group_file))
            return masks.add(session, name, definition)

    def list_masks(self) -> pl.DataFrame:
        """Each mask, with its size and definition."""
        return masks.listing(self._file.reader())

    def show_mask(self, name: str) -> pl.DataFrame:
        """The variants that a mask lists, before QC and the frequency filter."""
        return masks.members(self._file.reader(), name)

    def drop_mask(self, name: str) -> None:
        """Forget a mask of one's own."""
        with self._file.change() as session:
            masks.drop(session, name)
