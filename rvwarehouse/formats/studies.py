"""Opening a study's files, whichever program wrote them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rvwarehouse.errors import InputError, UsageError
from rvwarehouse.formats.bundle import study as bundle
from rvwarehouse.formats.bundle.file import is_parquet
from rvwarehouse.formats.compressed import Progress, line_blocks
from rvwarehouse.formats.raremetal import study as raremetal
from rvwarehouse.formats.regenie import default, htp
from rvwarehouse.formats.saige import scores as saige
from rvwarehouse.formats.summary import Stated, StudySummary, TraitType

_Opener = Callable[[Sequence[Path], Sequence[Path] | None, Progress | None, Stated], StudySummary]


@dataclass(frozen=True)
class StudyFormat:
    """One family of files. `open` gets `None` for covariance files that it is to find itself."""

    name: str
    recognizes: Callable[[Path], bool]
    open: _Opener
    suffix: str  # a pattern for what the program appends to the study's name
    find_cov_file: Callable[[Path], Path | None] = lambda _: None


FORMATS = (
    StudyFormat(
        "rvwarehouse",
        is_parquet,
        lambda paths, covs, on_bytes, _: bundle.open_study(paths, covs, on_bytes),
        r"(\.rvw)?\.parquet",
    ),
    StudyFormat(
        "RAREMETALWORKER or rvtests",
        raremetal.recognizes,
        lambda paths, covs, on_bytes, _: raremetal.open_study(paths, covs, on_bytes),
        raremetal.SCORE_SUFFIX,
        raremetal.find_cov_file,
    ),
    StudyFormat("regenie --htp", htp.LAYOUT.recognizes, htp.LAYOUT.open, r"(\.regenie)?\.htp"),
    StudyFormat("regenie", default.LAYOUT.recognizes, default.LAYOUT.open, r"\.regenie"),
    StudyFormat("SAIGE", saige.LAYOUT.recognizes, saige.LAYOUT.open, r"[._]saige(\.gwas)?"),
)


def open_study(
    score_files: Sequence[Path],
    cov_files: Sequence[Path] | None = None,
    on_bytes: Progress | None = None,
    *,
    trait_type: TraitType | None = None,
    n_cases: int | None = None,
) -> StudySummary:
    """Open one study, whose files may be split by chromosome or region.

    With `cov_files=None` each is looked for beside its score file; `()` means scores alone.
    `on_bytes` gets sizes that add up to those of the score and covariance files.
    `trait_type` and `n_cases` are for files that do not give them, and must agree with any that do.
    """
    stated = _check_stated(trait_type, n_cases)
    if not score_files:
        raise UsageError("A study needs at least one score file.")
    _check_files([*score_files, *(cov_files or ())])
    first, *others = map(_detect_format, score_files)
    for path, other in zip(score_files[1:], others, strict=True):
        if other is not first:
            raise InputError(path, f"is from {other.name}, but {score_files[0]} from {first.name}")
    return _with_stated(first.open(score_files, cov_files, on_bytes, stated), stated)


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


def _check_stated(trait_type: TraitType | None, n_cases: int | None) -> Stated:
    if trait_type not in (None, "quantitative", "binary"):
        raise UsageError(f"--trait-type is quantitative or binary, not {trait_type!r}.")
    if n_cases is None:
        return Stated(trait_type)
    if trait_type == "quantitative":
        raise UsageError("--cases is for binary traits, but --trait-type is quantitative.")
    if n_cases < 1:
        raise UsageError(f"--cases must be at least 1, not {n_cases}.")
    return Stated("binary", n_cases)


def _with_stated(summary: StudySummary, stated: Stated) -> StudySummary:
    header, path = summary.header, summary.score_files[0]
    if stated.trait_type not in (None, header.trait_type):
        cause = f"the file is of a {header.trait_type} trait, not a {stated.trait_type} one"
        raise InputError(path, cause)
    n_cases = stated.n_cases or header.n_cases
    if n_cases is None:
        return summary
    if header.n_cases not in (None, n_cases):
        raise InputError(path, f"the file has {header.n_cases:,} cases, not {n_cases:,}")
    if n_cases < 1:
        raise InputError(path, f"the trait is binary, but the file has {n_cases:,} cases")
    if n_cases >= header.n:
        raise InputError(path, f"{n_cases:,} cases leave no controls in {header.n:,} people")
    return replace(summary, header=replace(header, n_cases=n_cases))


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
    cause = "not a score file of RAREMETALWORKER or rvtests, regenie or SAIGE, nor a bundle"
    raise InputError(path, f"{cause}: no tab-separated line names its columns")
