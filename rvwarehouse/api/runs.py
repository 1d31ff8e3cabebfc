"""Saved runs."""

import polars as pl

from rvwarehouse.analysis import provenance, run_diff
from rvwarehouse.api.base import WarehouseFile
from rvwarehouse.store import runs


class Runs(WarehouseFile):
    def list_runs(self) -> pl.DataFrame:
        """Each saved run. `changed` says which of its inputs have changed since, if any."""
        return provenance.listing(self._file.reader())

    def show_run(self, name: str) -> provenance.SavedRun:
        """A run's `rows`, its `record`, and the inputs that have `changed` since."""
        return provenance.show(self._file.reader(), name)

    def diff_runs(self, a: str, b: str) -> run_diff.RunDiff:
        """The rows that `moved` from run a to run b, and the `differences` in their making."""
        return run_diff.compare(self._file.reader(), a, b)

    def drop_run(self, name: str) -> None:
        """Forget a run and its rows."""
        with self._file.change() as session:
            runs.drop(session, name)
