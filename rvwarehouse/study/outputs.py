"""Where a trait's scores and covariances go: RAREMETALWORKER's files, or a bundle."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from rvwarehouse.errors import RvwError
from rvwarehouse.formats.bundle import bundle_path, bundle_writer
from rvwarehouse.formats.raremetal.writer import Phenotypes, study_writer
from rvwarehouse.formats.summary import StudyHeader
from rvwarehouse.study.covariances import Band, sparse_chunk, text_rows
from rvwarehouse.study.null_model import NullModel
from rvwarehouse.study.window import Output
from rvwarehouse.version import __version__


@contextmanager
def text_output(
    prefix: Path, model: NullModel, phenotypes: Phenotypes | None = None
) -> Iterator[Output]:
    phenotypes = phenotypes or Phenotypes(
        model.raw,
        model.analyzed,
        model.inverse_normal,
        covariates=dict.fromkeys(model.covariates),
        residuals_first=model.residuals_first,
    )
    with study_writer(prefix, model.trait, _header(model), phenotypes) as writer:

        def write(band: Band) -> None:
            writer.add_scores(band.own_scores)
            if len((rows := text_rows(band)).lengths):
                writer.add_covariances(rows)

        yield write


@contextmanager
def bundle_output(prefix: Path, model: NullModel, build: str | None) -> Iterator[Output]:
    path = bundle_path(prefix, model.trait)
    with bundle_writer(path, replace(_header(model), build=build), model.trait) as writer:

        def write(band: Band) -> None:
            try:
                writer.add(band.own_scores, sparse_chunk(band))
            except OSError as error:  # named here, as several bundles are open at once
                raise RvwError(f"Cannot write {path}: {error.strerror or error}") from error

        yield write


@contextmanager
def published_together(prefix: Path, files: list[Path]) -> Iterator[Path]:
    """A prefix in a hidden folder, whose files move to `prefix` if all goes well."""
    folder = prefix.parent
    if not folder.is_dir():
        raise RvwError(f"Cannot write {files[0]}: there is no folder {folder}")
    for path in files:
        if path.is_dir():
            raise RvwError(f"Cannot write {path}: it is a folder")
    try:
        hidden = TemporaryDirectory(".partial", f".{prefix.name[:50]}.", folder)
    except OSError as error:
        raise RvwError(f"Cannot write {files[0]}: {error.strerror}") from error
    with hidden as name:
        try:
            yield Path(name, prefix.name)
        except RvwError as error:
            if name not in str(error):
                raise
            shown = f"{folder}{os.sep}" if folder != Path() else ""
            raise RvwError(str(error).replace(f"{Path(name)}{os.sep}", shown)) from error
        try:
            for path in sorted(Path(name).iterdir()):
                path.replace(folder / path.name)
        except OSError as error:
            raise RvwError(f"Cannot write {folder / path.name}: {error.strerror}") from error


def _header(model: NullModel) -> StudyHeader:
    return StudyHeader(
        program="rvwarehouse",
        program_version=__version__,
        n=len(model.people),
        trait_type=model.trait_type,
        n_cases=int(model.raw.sum()) if model.trait_type == "binary" else None,
        residual_mean=model.residual_mean,
        residual_variance=model.residual_variance,
    )
