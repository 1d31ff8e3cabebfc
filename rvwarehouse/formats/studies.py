"""Opening a study's files, whichever program wrote them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from rvwarehouse.errors import InputError, UsageError
from rvwarehouse.formats.bundle import study as bundle
from rvwarehouse.formats.bundle.file import is_parquet
from rvwarehouse.formats.compressed import Progress, line_blocks
from rvwarehouse.formats.raremetal import study as raremetal
from rvwarehouse.formats.summary import StudySummary


@dataclass(frozen=True)
class StudyFormat:
    """One family of files. `open` gets `None` for covariance files that it is to find itself."""

    name: str
    recognizes: Callable[[Path], bool]
    open: Callable[[Sequence[Path], Sequence[Path] | None, Progress | None], StudySummary]
    find_cov_file: Callable[[Path], Path | None]
    suffix: str  # a pattern for what the program appends to the study's name


FORMATS = (
    StudyFormat("rvwarehouse", is_parquet, bundle.open_study, lambda _: None, r"(\.rvw)?\.parquet"),
    StudyFormat(
        "RAREMETALWORKER or rvtests",
        raremetal.recognizes,
        raremetal.open_study,
        raremetal.find_cov_file,
        raremetal.SCORE_SUFFIX,
    ),
)


def open_study(
    score_files: Sequence[Path],
    cov_files: Sequence[Path] | None = None,
    on_bytes: Progress | None = None,
) -> StudySummary:
    """Open one study, whose files may be split by chromosome or region.

    With `cov_files=None` each is looked for beside its score file; `()` means scores alone.
    `on_bytes` gets sizes that add up to those of the score and covariance files.
    """
    if not score_files:
        raise UsageError("A study needs at least one score file.")
    _check_files([*score_files, *(cov_files or ())])
    first, *others = map(_detect_format, score_files)
    for path, other in zip(score_files[1:], others, strict=True):
        if other is not first:
            raise InputError(path, f"is from {other.name}, but {score_files[0]} from {first.name}")
    return first.open(score_files, cov_files, on_bytes)


def find_cov_file(score_file: Path) -> Path | None:
    """The covariance file that lies beside a score file under the matching name."""
    if is_parquet(score_file):
        return None
    return next(filter(None, (each.find_cov_file(score_file) for each in FORMATS)), None)


def study_name(score_file: Path) -> str:
    """The file's name without the programs' suffixes: `HUNT.MetaScore.assoc.gz` is `HUNT`.

    A bundle knows its trait, so that goes too.
    """
    suffixes = "|".join(each.suffix for each in FORMATS)
    ending = rf"(?<=.)({suffixes})?(\.(txt|tsv|assoc))?(\.b?gz)?$"
    name = re.sub(ending, "", score_file.name, count=1, flags=re.IGNORECASE)
    trait = bundle.trait_of(score_file)
    return name.removesuffix(f".{trait}") if trait else name


def _check_files(paths: Sequence[Path]) -> None:
    seen = set()
    for path in paths:
        if path.is_fifo():
            raise InputError(path, "is a pipe, but a study's files are read more than once")
        if path.resolve() in seen:
            raise InputError(path, "the file is given twice")
        seen.add(path.resolve())


def _detect_format(path: Path) -> StudyFormat:
    for each in FORMATS:
        if each.recognizes(path):
            return each
    if next(line_blocks(path), None) is None:
        raise InputError(path, "the file is empty")
    cause = "not a score file of RAREMETALWORKER or rvtests, nor a bundle"
    raise InputError(path, f"{cause}: no tab-separated line names its columns")
