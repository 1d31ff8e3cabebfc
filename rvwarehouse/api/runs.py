"""Saved runs."""

from collections.abc import Iterable, Iterator
from os import PathLike, fspath

import polars as pl

from rvwarehouse.analysis import provenance, run_diff
from rvwarehouse.api.base import File, WarehouseFile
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

    def merge_runs(
        self, shards: Iterable[File], *, save: str | None = None, replace: bool = False
    ) -> pl.DataFrame:
        """The rows of the unsharded run, from all its shards: files, or the names of saved runs."""
        return pl.concat(self.iter_merge_runs(shards, save=save, replace=replace))

    def iter_merge_runs(
        self, shards: Iterable[File], *, save: str | None = None, replace: bool = False
    ) -> Iterator[pl.DataFrame]:
        """The rows of `merge_runs` a batch at a time. The run is saved after the last."""
        from rvwarehouse.analysis.merging import merged

        sources = [shards] if isinstance(shards, str | PathLike) else shards
        return merged(self._file, [fspath(source) for source in sources], save, replace)

    def drop_run(self, name: str) -> None:
        """Forget a run and its rows."""
        with self._file.change() as session:
            runs.drop(session, name)
