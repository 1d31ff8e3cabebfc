"""Saved runs."""

import dataclasses
from collections.abc import Iterable, Iterator
from os import PathLike, fspath

import polars as pl

from rvwarehouse.analysis.requests import check_showing
from rvwarehouse.analysis.runs import provenance, run_diff
from rvwarehouse.analysis.showing import shown
from rvwarehouse.api.base import WarehouseFile
from rvwarehouse.paths import File
from rvwarehouse.store import runs


class Runs(WarehouseFile):
    def list_runs(self) -> pl.DataFrame:
        """Each saved run. `changed` says which of its inputs have changed since, if any."""
        return provenance.listing(self._file.reader())

    def show_run(
        self, name: str, *, wide: bool = False, significant: bool = False
    ) -> provenance.SavedRun:
        """A run's `rows`, its `record`, and the inputs that have `changed` since."""
        run = provenance.show(self._file.reader(), name)
        check_showing(run.record.shard, run.record.kind, wide=wide, significant=significant)
        rows = pl.concat(shown([run.rows], wide=wide, significant=significant))
        return dataclasses.replace(run, rows=rows)

    def diff_runs(self, a: str, b: str) -> run_diff.RunDiff:
        """The rows that `moved` from run a to run b, and the `differences` in their making."""
        return run_diff.compare(self._file.reader(), a, b)

    def merge_runs(
        self,
        shards: Iterable[File],
        *,
        save: str | None = None,
        replace: bool = False,
        wide: bool = False,
        significant: bool = False,
    ) -> pl.DataFrame:
        """The rows of the unsharded run, from all its shards: files, or the names of saved runs.

        `wide` and `significant` shape what is returned; `save` keeps every row all the same.
        """
        frames = self.iter_merge_runs(
            shards, save=save, replace=replace, wide=wide, significant=significant
        )
        return pl.concat(frames)

    def iter_merge_runs(
        self,
        shards: Iterable[File],
        *,
        save: str | None = None,
        replace: bool = False,
        wide: bool = False,
        significant: bool = False,
    ) -> Iterator[pl.DataFrame]:
        """The rows of `merge_runs` a batch at a time. The run is saved after the last."""
        from rvwarehouse.analysis.runs.merging import merged

        sources = [shards] if isinstance(shards, str | PathLike) else shards
        frames = merged(self._file, [fspath(source) for source in sources], save, replace)
        return shown(frames, wide=wide, significant=significant)

    def drop_run(self, name: str) -> None:
        """Forget a run and its rows."""
        with self._file.change() as session:
            runs.drop(session, name)
