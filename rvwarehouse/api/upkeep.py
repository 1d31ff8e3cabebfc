"""What a warehouse holds, its settings, and whether it is whole."""

import polars as pl

from rvwarehouse.api.base import WarehouseFile
from rvwarehouse.store import inventory, settings
from rvwarehouse.store.upkeep import checking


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

    def check(self, *, compact: bool = False) -> checking.CheckReport:
        """Verify keys, counts, checksums and sampled blocks of V: `rvw check`.

        With `compact`, a warehouse with no damage then gives back the space of what was removed.
        """
        self._file.close()  # so that pages come from the disk, and not from memory
        report = checking.check(self._file.reader())
        if compact and not report.damage:
            report.bytes_freed = self._file.compact()
        return report
