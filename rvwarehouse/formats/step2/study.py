"""Opening a study's result files, given what is particular to their layout.

The files have no preamble, so a first, light pass finds the number of people and cases.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import Progress
from rvwarehouse.formats.row_choice import RowChooser, names_a_variant
from rvwarehouse.formats.score_checks import (
    COUNT,
    SIGNED,
    STANDARD_ERROR,
    VARIANCE,
    check_allele_counts,
    check_statistics,
    refuse,
)
from rvwarehouse.formats.step2.rows import set_aside
from rvwarehouse.formats.step2.text import ResultFile, find_header
from rvwarehouse.formats.summary import (
    SEX_CHROMOSOMES,
    ReadLog,
    Segment,
    Stated,
    StudyHeader,
    StudySummary,
    TraitType,
    with_all_columns,
)
from rvwarehouse.formats.variants import canonical_chrom
from rvwarehouse.wording import counted

SEGMENT_ROWS = 250_000

_SAMPLE_ROWS = 10_000  # at least, from the start of each file that has so many


@dataclass(frozen=True)
class Scale:
    """What the study's first rows show, and how to turn parsed rows into `u` and `v`."""

    trait_type: TraitType
    convert: Callable[[ResultFile, pl.DataFrame], pl.DataFrame]
    residual_variance: float | None = None


@dataclass(frozen=True)
class Sizes:
    """The columns that count people."""

    chrom: str
    people: tuple[str, ...]  # to be added up
    cases: str | None
    labels: tuple[str, ...] = ()  # the same in every row of a study


@dataclass(frozen=True)
class Layout:
    """One program's table."""

    program: str
    telling: tuple[str, ...]  # columns that no other layout has together
    columns: tuple[str, ...]  # all that `parse` reads
    sizes: Callable[[ResultFile], Sizes]  # also refuses a file that lacks a column
    parse: Callable[[ResultFile, pl.DataFrame, ReadLog], pl.DataFrame]
    find_scale: Callable[[Path, pl.DataFrame, Stated], Scale]

    def recognizes(self, path: Path) -> bool:
        return find_header(path, self.telling) is not None

    def open(
        self,
        paths: Sequence[Path],
        cov_paths: Sequence[Path] | None,
        on_bytes: Progress | None,
        stated: Stated,
    ) -> StudySummary:
        if cov_paths and not cov_paths[0].is_file():
            cause = "no LD files have this prefix. Give their path up to .remeta.gene.ld, .rg.ld"
            raise InputError(cov_paths[0], f"{cause} or .marker_info.txt")
        if cov_paths:
            cause = f"scores from {self.program} take LD from REMETA, regenie or SAIGE"
            raise InputError(cov_paths[0], f"{cause}, and this is none of those")
        log = ReadLog()
        files = [file for path in sorted(paths) if (file := find_header(path, self.telling))]
        census = pl.concat(_census(file, self.sizes(file)) for file in files)
        _check_one_study(census, log)
        scale = self.find_scale(files[0].path, self._sample(files, log), stated)
        header = _describe(self.program, census, scale, stated)
        if header.trait_type == "binary" and header.n_cases is None:
            log.warnings.append(
                f"{paths[0]} does not give the number of cases, which the correction for "
                "unbalanced traits needs. Give it with --cases."
            )
        reader = _SegmentReader(self, scale, census, header.n, log)
        segments = (segment for file in files for segment in reader.read(file, on_bytes))
        return StudySummary(header, tuple(paths), (), segments, log)

    def _sample(self, files: Sequence[ResultFile], log: ReadLog) -> pl.DataFrame:
        parts, unused = [], ReadLog()
        for file in files:
            height = 0
            for fields in file.blocks(self.columns):
                parts.append(self.parse(file, fields, unused).drop(self.columns))
                if (height := height + parts[-1].height) >= _SAMPLE_ROWS:
                    break
            if not height:
                log.warnings.append(f"{file.path}: the file has no variants with a score.")
        if not any(part.height for part in parts):
            found = ", ".join(f"{count:,} {kind}" for kind, count in unused.set_aside.items())
            cause = "the file has no variants" + (f" with a score, only {found}" if found else "")
            raise InputError(files[0].path, cause)
        return pl.concat(parts, how="diagonal")


def _census(file: ResultFile, sizes: Sizes) -> pl.DataFrame:
    """The most people and cases in a row, for each of the file's chromosomes and labels."""
    counts = {name.lower(): (name, COUNT) for name in (*sizes.people, sizes.cases) if name}
    label = pl.concat_str(pl.lit(""), *sizes.labels, separator=" ", ignore_nulls=True)
    parts = [
        file.numbers(fields, **counts)
        .group_by(chrom=sizes.chrom, label=label.str.strip_chars(), maintain_order=True)
        .agg(
            pl.col("line").first(),
            people=pl.sum_horizontal(name.lower() for name in sizes.people).max(),
            cases=pl.col(sizes.cases.lower()).max() if sizes.cases else pl.lit(None, pl.Float64),
        )
        for fields in file.blocks({sizes.chrom, *sizes.labels, *(c for c, _ in counts.values())})
    ]
    schema = {"chrom": str, "label": str, "line": int, "people": float, "cases": float}
    return pl.concat([pl.DataFrame(schema=schema), *parts]).with_columns(
        canonical_chrom(pl.col("chrom")), path=pl.lit(str(file.path))
    )


def _autosomal(census: pl.DataFrame) -> pl.DataFrame:
    """A sex chromosome may have its own N, and counts only where there is nothing else."""
    rows = census.filter(~pl.col("chrom").is_in(SEX_CHROMOSOMES))
    return rows if rows.height else census


def _check_one_study(census: pl.DataFrame, log: ReadLog) -> None:
    if census["label"].n_unique() > 1:
        first, other = census.unique("label", keep="first", maintain_order=True).to_dicts()[:2]
        cause = f"the trait and cohort are {other['label']!r}, but {first['label']!r} in "
        advice = "Rows given together must be of one study and trait"
        raise InputError(other["path"], f"{cause}{first['path']}. {advice}", other["line"])
    by_file = _autosomal(census).group_by("path").agg(pl.col("people").max()).sort("people").rows()
    if by_file and by_file[0][1] < 0.95 * by_file[-1][1]:
        (path, few), (other_path, many) = by_file[0], by_file[-1]
        log.warnings.append(
            f"{path} has at most {few:,.0f} people, but {other_path} has {many:,.0f}, so its "
            "variants have low call rates. Are the files of one study and trait?"
        )


def _describe(program: str, census: pl.DataFrame, scale: Scale, stated: Stated) -> StudyHeader:
    n, cases = _autosomal(census).select(pl.col("people", "cases").max()).row(0)
    is_binary = scale.trait_type == "binary"
    n_cases = (int(cases) if cases else stated.n_cases) if is_binary else None
    return StudyHeader(
        program, None, int(n), scale.trait_type, n_cases, None, scale.residual_variance
    )


class _SegmentReader:
    def __init__(
        self, layout: Layout, scale: Scale, census: pl.DataFrame, n: int, log: ReadLog
    ) -> None:
        self._layout, self._scale, self._n, self._log = layout, scale, n, log
        sexed = census.filter(pl.col("chrom").is_in(SEX_CHROMOSOMES))
        self._own_n = dict(sexed.group_by("chrom").agg(pl.col("people").max()).rows())
        self._chooser = RowChooser(log)

    def read(self, file: ResultFile, on_bytes: Progress | None) -> Iterator[Segment]:
        blocks = (self._scores(file, each) for each in file.blocks(self._layout.columns, on_bytes))
        approximate = 0
        for rows in _stretches(blocks):
            call_rate = pl.col("n") / self._own_n.get(rows["chrom"][0], self._n)
            rows = self._each_once(file, rows).with_columns(pl.coalesce("call_rate", call_rate))
            approximate += int((rows["correction"] == "z").sum())
            if rows.height:
                yield Segment(file.path, rows.drop("line"), iter(()))
        if approximate:
            self._log.warnings.append(
                f"{file.path} has no score for {counted(approximate, 'variant')} with Firth's "
                "correction. Each keeps its z, with a variance estimated from its allele count. "
                "regenie's --htp output has the true scores."
            )

    def _scores(self, file: ResultFile, fields: pl.DataFrame) -> pl.DataFrame:
        rows = self._scale.convert(file, self._layout.parse(file, fields, self._log))
        rows = with_all_columns(rows).with_columns(rows["line"])
        u, v, ac, an = map(pl.col, ["u", "v", "ac", "an"])
        is_usable = u.is_finite() & VARIANCE.holds(v)
        rows = set_aside(rows, ~is_usable, "rows with no usable variance", self._log)
        refuse_row = partial(refuse, file.path, rows)
        refuse_row(an.fill_null(0) == 0, "the row has a score but no people")
        refuse_row(~COUNT.holds(pl.col("n")), "the row has {n:,} people, which is impossible")
        check_allele_counts(refuse_row)
        check_statistics(refuse_row)
        has_fit = SIGNED.holds(pl.col("fitted_beta")) & STANDARD_ERROR.holds(pl.col("fitted_se"))
        return rows.with_columns(
            ac.clip(upper_bound=an),
            pl.col("case_ac").clip(upper_bound=ac),
            pl.when(has_fit).then(pl.col("fitted_beta", "fitted_se")),
        )

    def _each_once(self, file: ResultFile, rows: pl.DataFrame) -> pl.DataFrame:
        is_chosen = self._chooser.choose(rows)
        cause = "{chrom}:{pos}:{ref}:{alt} is in the study more than once; keep one of its rows"
        refuse(file.path, rows.filter(~is_chosen), names_a_variant(), cause)
        return rows.filter(is_chosen)


def _stretches(blocks: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """About `SEGMENT_ROWS` at a time, parted by chromosome, in whatever order the rows come."""
    waiting: list[pl.DataFrame] = []
    for block in blocks:
        waiting.append(block)
        if sum(map(len, waiting)) >= SEGMENT_ROWS:
            yield from _by_chromosome(waiting)
            waiting = []
    if waiting:
        yield from _by_chromosome(waiting)


def _by_chromosome(blocks: list[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    for rows in pl.concat(blocks, rechunk=True).partition_by("chrom"):
        if rows.height:
            yield rows if rows["pos"].is_sorted() else rows.sort("pos", maintain_order=True)
