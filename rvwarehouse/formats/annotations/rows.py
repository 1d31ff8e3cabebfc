"""The last steps that every annotator's rows share, from a parser's frames to the contract's."""

from collections.abc import Callable, Generator, Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from rvwarehouse.errors import InputError, UnknownNameError
from rvwarehouse.formats.annotations.field_types import FieldType
from rvwarehouse.formats.annotations.model import (
    FLAG_COLUMNS,
    TEXT_COLUMNS,
    AnnotationFile,
    ReadOptions,
)
from rvwarehouse.formats.annotations.reading import Reading
from rvwarehouse.formats.consequences import SEVERITY, to_terms
from rvwarehouse.formats.genetic_columns import DATE_ADVICE, dates_among
from rvwarehouse.formats.text.headers import fold
from rvwarehouse.formats.variants import ALLELE_COLUMNS, canonicalize

Parser = Callable[[Reading, pl.DataFrame], Iterator[pl.DataFrame]]
"""Given the sites, yields `line, chrom, pos, ref, alt`, the contract's columns that the format
has (`label`, but not `consequence`), and its own columns, whose types are inferred if text."""

RESERVED = ("line", *ALLELE_COLUMNS, *TEXT_COLUMNS, *FLAG_COLUMNS)
_ROW_KEY = [*ALLELE_COLUMNS, "gene", "transcript"]


def annotation_file(
    format: str,
    path: Path,
    parse: Parser,
    options: ReadOptions,
    *,
    release: str | None = None,
    build: str | None = None,
    follows_sites: bool = False,
    warnings: Iterable[str] = (),
) -> AnnotationFile:
    found = [f"{path}: {warning}" for warning in warnings]

    def chunks(sites: pl.DataFrame) -> Iterator[pl.DataFrame]:
        reading, labels = Reading(path), set[str]()
        frames = (standard_rows(rows, labels) for rows in parse(reading, sites))
        of_types = yield from _typed(frames, reading, options.columns)
        of_labels = to_terms(pl.Series(sorted(labels), dtype=pl.String))[1]
        new = [*reading.warnings(), *of_types, *(f"{path}: {cause}" for cause in of_labels)]
        found.extend([warning for warning in new if warning not in found])

    return AnnotationFile(format, chunks, release, build, follows_sites, found)


def standard_rows(rows: pl.DataFrame, labels: set[str]) -> pl.DataFrame:
    """One row a variant, gene and transcript, in the contract's order. Adds to `labels`."""
    absent = {name: pl.lit(None, pl.String) for name in TEXT_COLUMNS if name not in rows.columns}
    rows = canonicalize(rows).with_columns(**absent)
    labels.update(rows["label"].drop_nulls().unique())
    rows = rows.with_columns(
        without_versions(),
        consequence=to_terms(rows["label"])[0],
    ).with_columns(gene=pl.coalesce("gene", "gene_id"))
    rank = pl.col("consequence").replace_strict(
        SEVERITY, range(len(SEVERITY)), default=len(SEVERITY), return_dtype=pl.Int32
    )
    kept = (
        rows.select(*_ROW_KEY, rank=rank)
        .with_row_index()
        .sort("rank", maintain_order=True)
        .unique(_ROW_KEY, keep="first")["index"]
    )
    rows = rows if len(kept) == rows.height else rows[kept.sort()]
    return rows.select(*(name for name in RESERVED if name in rows.columns), pl.exclude(RESERVED))


def without_versions() -> pl.Expr:
    """Ensembl's versions change between releases, and would keep sources from joining."""
    return pl.col("gene", "gene_id", "transcript").str.replace(r"^(ENS[A-Z]+\d+)\.\d.*$", "$1")


def _typed(
    frames: Iterator[pl.DataFrame], reading: Reading, wanted: tuple[str, ...]
) -> Generator[pl.DataFrame, None, list[str]]:
    """The frames with their own columns typed. Returns warnings.

    A score's first value may come after a million rows, so the frames wait on disk until the
    last has been seen.
    """
    with TemporaryDirectory(prefix="rvw-") as folder:
        parts: list[Path] = []
        fields: dict[str, FieldType] = {}
        for rows in frames:
            for date in dates_among(rows["gene"]):
                reading.count(rows.filter(gene=date), f"{date!r} {DATE_ADVICE}")
            rows = with_only(rows, wanted)
            for name, dtype in rows.schema.items():
                if name not in RESERVED and dtype == pl.String:
                    fields.setdefault(name, FieldType(name)).observe(rows, reading)
            parts.append(Path(folder, f"{len(parts)}.arrow"))
            try:
                rows.drop("line").write_ipc(parts[-1], compression="lz4")
            except OSError as error:
                cause = f"cannot be unpacked in {folder} ({error}); set TMPDIR to a larger disk"
                raise InputError(reading.path, cause) from error
        empty = [] if wanted else [name for name, field in fields.items() if field.is_empty]
        for part in parts:
            rows = pl.read_ipc(part.read_bytes())
            yield rows.with_columns(f.convert(rows[name]) for name, f in fields.items()).drop(empty)
    return [warning for field in fields.values() for warning in field.warnings(reading)]


def with_only(rows: pl.DataFrame, wanted: tuple[str, ...]) -> pl.DataFrame:
    """The contract's columns and the `wanted` ones; all, if none is named."""
    if not wanted:
        return rows
    offered = {fold(name): name for name in rows.columns if name != "line"}
    for name in wanted:
        if fold(name) not in offered:
            raise UnknownNameError.among("column", name, offered.values())
    kept = {*RESERVED, *(offered[fold(name)] for name in wanted)}
    return rows.select(name for name in rows.columns if name in kept)
