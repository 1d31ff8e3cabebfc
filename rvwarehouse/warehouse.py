"""The public object: one method for each command."""

import re
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Self

import polars as pl

from rvwarehouse.analysis import provenance, run_diff, saving, sql_functions
from rvwarehouse.analysis.blocks import Block, blocks
from rvwarehouse.analysis.requests import GroupRequest, Names, Scope, SingleRequest, several
from rvwarehouse.analysis.scan import scan
from rvwarehouse.analysis.single import single
from rvwarehouse.errors import UsageError
from rvwarehouse.formats.annotations import read_annotations
from rvwarehouse.formats.manifest import read_manifest
from rvwarehouse.keywords import keywords_of
from rvwarehouse.store import (
    annotations,
    inventory,
    loading,
    masks,
    removal,
    runs,
    settings,
    sites,
    studies,
)
from rvwarehouse.store.handle import Handle
from rvwarehouse.store.queries import Parameters, run_query
from rvwarehouse.store.session import Session

File = str | PathLike[str]


class Warehouse:
    """A warehouse file, opened read-only on first use. Methods that change it lock it meanwhile.

    SQL cannot read or write other files unless `allow_files` is true.
    """

    def __init__(self, path: File = "warehouse.duckdb", *, allow_files: bool = False) -> None:
        self.path = Path(path).expanduser()
        self._file = Handle(self.path, allow_files)
        self._has_functions: Session | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Warehouse({str(self.path)!r})"

    def close(self) -> None:
        """Let go of the file, so that another process can write to it."""
        self._file.close()

    # Analysis

    @keywords_of(GroupRequest)
    def test(self, request: GroupRequest) -> pl.DataFrame:
        """Gene-level tests of `gene`, `region`, `variants` or `all`: the rows of `rvw test`."""
        return pl.concat(saving.rows_of(self._file, "test", request, scan))

    @keywords_of(GroupRequest)
    def iter_test(self, request: GroupRequest) -> Iterator[pl.DataFrame]:
        """The rows of `test` a batch at a time, for scans too large to hold.

        With `save`, the run is written when the last batch has been taken.
        """
        return saving.rows_of(self._file, "test", request, scan)

    @keywords_of(SingleRequest)
    def single(self, request: SingleRequest) -> pl.DataFrame:
        """Single-variant meta-analysis: the rows of `rvw single`."""
        return pl.concat(saving.rows_of(self._file, "single", request, single))

    @keywords_of(SingleRequest)
    def iter_single(self, request: SingleRequest) -> Iterator[pl.DataFrame]:
        """The rows of `single` a trait at a time."""
        return saving.rows_of(self._file, "single", request, single)

    def block(
        self,
        trait: str,
        variants: Sequence[str],
        *,
        study: Names = None,
        min_call_rate: float | None = None,
        min_hwe_p: float | None = None,
    ) -> Block:
        """Pooled U and V of the variants, on the ALT allele, in the order asked."""
        scope = Scope(min_call_rate=min_call_rate, min_hwe_p=min_hwe_p)
        with self._file.reader().branch(**scope.qc_limits()) as session:
            [members] = studies.by_trait(session, [trait], several(study)).values()
            names = [variants] if isinstance(variants, str) else list(variants)
            return blocks(session, members, [names])[0]

    def sql(
        self, query: str, parameters: Parameters = None, *, write: bool = False
    ) -> pl.DataFrame:
        """Run SQL, with the `rv_*` functions at hand. It is read-only unless `write` is true."""
        if write:
            with self._file.writer() as session:
                sql_functions.register(session.connection)
                return run_query(session, query, parameters)
        session = self._file.reader()
        if session is not self._has_functions:
            sql_functions.register(session.connection)
            self._has_functions = session
        return run_query(session, query, parameters)

    # Studies

    def ingest(
        self,
        score: File | Sequence[File] = (),
        *,
        cov: File | Sequence[File] | None = None,
        study: str | None = None,
        trait: str | None = None,
        summary_files: File | None = None,
        cov_files: File | None = None,
        manifest: File | None = None,
        absent: str = "unknown",
        replace: bool = False,
    ) -> loading.IngestReport:
        """Load one study's files, or the studies of RAREMETAL's list files or of a manifest.

        With no `cov`, covariance files are looked for beside the scores; `cov=()` loads scores
        alone. The warehouse is created if need be, and a failure leaves it as it was.
        """
        scores = _paths(score)
        if [bool(scores), bool(summary_files), bool(manifest)].count(True) != 1:
            raise UsageError("Give either score files, or --summary-files, or --manifest.")
        if (not scores and (study or cov is not None)) or (cov_files and not summary_files):
            raise UsageError(
                "--study and --cov go with score files, --cov-files with --summary-files."
            )
        if manifest:
            entries = read_manifest(Path(manifest))
        elif summary_files:
            entries = loading.from_lists(
                Path(summary_files), Path(cov_files) if cov_files else None
            )
        else:
            entries = loading.from_files(scores, None if cov is None else _paths(cov), study)
        size_before = self.path.stat().st_size if self.path.exists() else 0
        with self._file.change(create=True) as session:
            loads = loading.load_studies(
                session, entries, trait=trait, absent=absent, replace=replace
            )
            renamed = sites.respell(session)
        return loading.IngestReport(loads, renamed, max(self.path.stat().st_size - size_before, 0))

    def remove(
        self, *, study: Names = None, trait: Names = None, source: Names = None
    ) -> removal.RemovalReport:
        """Remove studies, traits, one study's trait, or annotation sources."""
        if not (study or trait or source):
            raise UsageError("Say what to remove, with --study, --trait or --source.")
        with self._file.change() as session:
            return removal.remove(session, several(study), several(trait), several(source))

    # Annotations and masks

    def annotate(
        self, file: File, *, source: str | None = None, replace: bool = False
    ) -> annotations.AnnotationReport:
        """Load annotations as a source, named after the file unless `source` is given."""
        path = Path(file)
        loaded = read_annotations(path)
        name = source or re.sub(r"\W+", "_", path.name.partition(".")[0]) or loaded.format
        with self._file.change(create=True) as session:
            return annotations.load_source(session, loaded, path, source=name, replace=replace)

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

    # Saved runs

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

    # Upkeep

    def info(self) -> inventory.Info:
        """The studies, annotation sources, masks, saved runs and settings."""
        return inventory.describe(self._file.reader(), self.path)

    def config(self, **changes: str | float) -> pl.DataFrame:
        """The settings, after any changes, as in `config(min_call_rate=0.9)`."""
        if changes:
            with self._file.change() as session:
                for name, value in changes.items():
                    settings.change(session, name, value)
        return settings.listing(self._file.reader())


def _paths(files: File | Sequence[File]) -> list[Path]:
    return [Path(files)] if isinstance(files, str | PathLike) else [Path(file) for file in files]
