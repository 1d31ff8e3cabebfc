"""What a warehouse holds, and its settings."""

import polars as pl

from rvwarehouse.api.base import WarehouseFile
from rvwarehouse.store import inventory, settings


class Upkeep(WarehouseFile):
    def info(self) -> inventory.Info:
        """The studies, annotation sources, masks, saved runs and settings."""
        return inventory.describe(self._file.reader(), self.path)

    def config(self, **changes: str | float) -> pl.DataFrame:
        """The settings, after any changes: `config(min_call_rate=0.9, source_order="a,b")`."""
        if changes:
            with self._file.change() as session:
                for name, value in changes.items():
                    settings.change(session, name, value)
        return settings.listing(self._file.reader())
