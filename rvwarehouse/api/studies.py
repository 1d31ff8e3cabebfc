"""Loading, exporting and removing studies."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from rvwarehouse.analysis.requests import Names, several
from rvwarehouse.api.base import WarehouseFile
from rvwarehouse.errors import UsageError
from rvwarehouse.formats.summary import TraitType
from rvwarehouse.paths import File
from rvwarehouse.store import removal
from rvwarehouse.store.annotations import gaps
from rvwarehouse.store.ingest import sites

if TYPE_CHECKING:  # imported where they are used: they bring every reader and writer of studies
    from rvwarehouse.store import exporting
    from rvwarehouse.store.ingest import loading


class Studies(WarehouseFile):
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
        trait_type: TraitType | None = None,
        cases: int | None = None,
        borrow_ld: str | None = None,
    ) -> "loading.IngestReport":
        """Load one study's files, or the studies of RAREMETAL's list files or of a manifest.

        With no `cov`, covariance files are looked for beside the scores; `cov=()` loads scores
        alone. A bundle holds its covariances and names its trait.
        `cov` may be the prefix of gene-by-gene LD, which then serves all the study's traits.
        `borrow_ld` names another trait of the study, whose covariances are rescaled for this one.
        `trait_type` and `cases` are for score files that do not say.
        The warehouse is created if need be, and a failure leaves it as it was.
        """
        from rvwarehouse.formats.manifest import read_manifest
        from rvwarehouse.store.ingest import loading

        scores = _paths(score)
        if [bool(scores), bool(summary_files), bool(manifest)].count(True) != 1:
            raise UsageError("Give either score files, or --summary-files, or --manifest.")
        if (not scores and (study or cov is not None)) or (cov_files and not summary_files):
            raise UsageError(
                "--study and --cov go with score files, --cov-files with --summary-files."
            )
        if trait_type not in (None, *get_args(TraitType)):
            raise UsageError(f"trait_type must be quantitative or binary, not '{trait_type}'.")
        if cases is not None and not scores:
            raise UsageError("--cases goes with one study's files. A manifest has a column for it.")
        if cases is not None and cases < 1:
            raise UsageError(f"--cases must be at least 1, not {cases}.")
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
            known = gaps.snapshot(session)
            loads = loading.load_studies(
                session,
                entries,
                trait=trait,
                absent=absent,
                replace=replace,
                resources=self.resources,
                trait_type=trait_type,
                n_cases=cases,
                borrow_ld=borrow_ld,
            )
            renamed = sites.respell(session)
            unannotated = gaps.since(session, known)
            warnings = gaps.forget_frequencies(session, renamed)
        grown = max(self.path.stat().st_size - size_before, 0)
        return loading.IngestReport(loads, renamed, grown, unannotated, warnings)

    def export_study(
        self, study: str, out: File, *, trait: Names = None, bundle: bool = False
    ) -> "list[exporting.ExportReport]":
        """Write a study's traits, by default all, to files whose names begin with `out`.

        They are RAREMETALWORKER's text or bundles, on the study's own alleles and before QC.
        """
        prefix = Path(out).expanduser()
        if prefix.is_dir() or str(out).endswith("/"):
            raise UsageError(f"--out takes the start of a file name, such as {prefix / study}.")
        from rvwarehouse.store import exporting

        session = self._file.reader()
        with self._file.guarding_outputs():
            return exporting.export_study(session, study, several(trait), prefix, bundle=bundle)

    def remove(
        self, *, study: Names = None, trait: Names = None, source: Names = None
    ) -> removal.RemovalReport:
        """Remove studies, traits, one study's trait, or annotation sources."""
        if not (study or trait or source):
            raise UsageError("Say what to remove, with --study, --trait or --source.")
        with self._file.change() as session:
            return removal.remove(session, several(study), several(trait), several(source))


def _paths(files: File | Sequence[File]) -> list[Path]:
    return [Path(files)] if isinstance(files, str | PathLike) else [Path(file) for file in files]
