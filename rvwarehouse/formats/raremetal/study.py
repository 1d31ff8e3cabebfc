"""Opening the files of a RAREMETALWORKER or rvtests study."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import Progress
from rvwarehouse.formats.raremetal.counts import genotyped
from rvwarehouse.formats.raremetal.covariances import CovFile
from rvwarehouse.formats.raremetal.fields import field_blocks
from rvwarehouse.formats.raremetal.header import FileHeader, read_header
from rvwarehouse.formats.raremetal.scores import check_columns, is_binary, parse_rows
from rvwarehouse.formats.raremetal.segments import SegmentReader
from rvwarehouse.formats.score_checks import PRINT_ERROR
from rvwarehouse.formats.summary import (
    SEX_CHROMOSOMES,
    ReadLog,
    Segment,
    StudyHeader,
    StudySummary,
    TraitType,
)

SCORE_SUFFIX = r"[._](singlevar\.score|MetaScore|score)"

_COV_WORDS = {"score": "cov", "Score": "Cov", "SCORE": "COV"}


@dataclass(frozen=True)
class _ScoreFile:
    """A score file, and what its first rows say of the study."""

    header: FileHeader
    start: tuple[str, int]
    line: int
    n: int
    n_cases: int | None
    trait_type: TraitType
    has_autosomes: bool


def recognizes(path: Path) -> bool:
    """Covariance files count, so that one given in a score file's place is named as such."""
    return read_header(path) is not None


def find_cov_file(score_file: Path) -> Path | None:
    match = re.fullmatch(r"(.*)(score|Score|SCORE)(.*?)(\.b?gz)?", score_file.name)
    if match is None:
        return None
    before, word, after, compression = match.groups("")
    endings = (compression, ".gz", "", ".bgz")
    names = (f"{before}{_COV_WORDS[word]}{after}{ending}" for ending in endings)
    return next(filter(Path.is_file, map(score_file.with_name, names)), None)


def open_study(
    score_paths: Sequence[Path], cov_paths: Sequence[Path] | None, on_bytes: Progress | None
) -> StudySummary:
    log = ReadLog()
    headers = [_score_header(path) for path in score_paths]
    study, headers = _describe_study(headers, log)
    if cov_paths is None:
        files_for = {each.path: _cov_beside(each.path, log, on_bytes) for each in headers}
        cov_files = [file for path in score_paths for file in files_for[path]]
    else:
        cov_files = [CovFile(_cov_header(path), log, on_bytes) for path in cov_paths]
        files_for = dict.fromkeys(score_paths, cov_files)

    def segments() -> Iterator[Segment]:
        reader = SegmentReader(study, log, on_bytes)
        for header in headers:
            yield from reader.read(header, files_for[header.path])
            for file in files_for[header.path]:
                file.cursor.next_place()  # lets go of a file that is at its end
        for file in cov_files:
            file.check_finished()

    found = tuple(file.path for file in cov_files)
    return StudySummary(study, tuple(score_paths), found, segments(), log)


def _score_header(path: Path) -> FileHeader:
    header = read_header(path)
    if header is None:
        raise InputError(path, "not a score file of RAREMETALWORKER or rvtests")
    if not header.is_scores:
        cause = "this is a covariance file, not a score file. Are the two exchanged?"
        raise InputError(path, cause, header.column_line)
    check_columns(header)
    return header


def _cov_header(path: Path) -> FileHeader:
    header = read_header(path)
    if header is None:
        cause = "not a covariance file of RAREMETALWORKER or rvtests"
        raise InputError(path, f"{cause}: no tab-separated line names its columns")
    if header.is_scores:
        cause = "this is a score file, not a covariance file. Are the two exchanged?"
        raise InputError(path, cause, header.column_line)
    return header


def _cov_beside(score_path: Path, log: ReadLog, on_bytes: Progress | None) -> list[CovFile]:
    if path := find_cov_file(score_path):
        return [CovFile(_cov_header(path), log, on_bytes)]
    log.warnings.append(
        f"{score_path}: no covariance file lies beside it, so its scores are loaded alone. "
        "Gene tests need covariances: name the file with --cov."
    )
    return []


def _describe_study(
    headers: Sequence[FileHeader], log: ReadLog
) -> tuple[StudyHeader, list[FileHeader]]:
    """The study, and its files in an order that does not depend on how they were given."""
    sampled = [(header, _sample(header)) for header in headers]
    files = sorted((file for _, file in sampled if file), key=lambda f: (f.start, f.header.path))
    empty = [header for header, file in sampled if file is None]
    if not files:
        raise InputError(empty[0].path, "the file has no variants", empty[0].column_line)
    log.warnings += [f"{header.path}: the file has no variants." for header in empty]
    main = max(files, key=lambda file: (file.has_autosomes, file.has_autosomes or file.n))
    for file in files:
        _check_same_study(file, main)
    header, is_quantitative = main.header, main.trait_type == "quantitative"
    study = StudyHeader(
        program=header.program,
        program_version=header.version,
        n=main.n,
        trait_type=main.trait_type,
        n_cases=main.n_cases,
        residual_mean=header.trait_mean if is_quantitative else None,
        residual_variance=header.residual_variance if is_quantitative else None,
    )
    return study, [file.header for file in files] + empty


def _check_same_study(file: _ScoreFile, main: _ScoreFile) -> None:
    facts: dict[str, tuple[object, object]] = {"the trait": (file.trait_type, main.trait_type)}
    if file.has_autosomes:
        facts["N"] = (file.n, main.n)
        facts["the number of cases"] = (file.n_cases, main.n_cases)
        facts["the trait's variance"] = (file.header.trait_variance, main.header.trait_variance)
    for name, (ours, theirs) in facts.items():
        if ours != theirs and None not in (ours, theirs):
            cause = f"{name} is {ours}, but {theirs} in {main.header.path}"
            advice = "Files given together must be parts of one study and trait"
            raise InputError(file.header.path, f"{cause}. {advice}", file.line)


def _sample(header: FileHeader) -> _ScoreFile | None:
    fields = next(field_blocks(header, None, peek=True), None)
    if fields is None:
        return None
    binary = header.has_case_columns or any(map(is_binary, fields.iter_rows(named=True)))
    rows = parse_rows(header, fields, binary)
    start = (rows["chrom"][0], rows["pos"][0])
    autosomal = _first_autosomal(header, rows, binary)
    rows = rows if autosomal is None else autosomal
    return _ScoreFile(
        header,
        start,
        line=rows["line"][0],
        n=int(rows["people"][0]),
        n_cases=_count_cases(rows) if "case_call_rate" in rows.columns else header.n_cases,
        trait_type="binary" if binary else "quantitative",
        has_autosomes=autosomal is not None,
    )


def _first_autosomal(header: FileHeader, start: pl.DataFrame, binary: bool) -> pl.DataFrame | None:
    """A sex chromosome may have its own N, so a file that starts with one is read further."""
    is_autosomal = ~pl.col("chrom").is_in(SEX_CHROMOSOMES)
    if (rows := start.filter(is_autosomal)).height:
        return rows
    for fields in field_blocks(header, None):
        if (rows := parse_rows(header, fields, binary).filter(is_autosomal)).height:
            return rows
    return None


def _count_cases(rows: pl.DataFrame) -> int | None:
    """From the best-called row that counts everyone, as chromosome X's do not."""
    call_rate, people = pl.col("case_call_rate"), pl.col("people")
    counts_everyone = (
        genotyped() / pl.col("call_rate") - people
    ).abs() < 0.5 + PRINT_ERROR * people
    best = rows.filter(counts_everyone, call_rate > 0).top_k(1, by=call_rate)
    cases = best.select((genotyped("case_") / call_rate).round()).to_series().drop_nulls()
    return int(cases[0]) if len(cases) else None
