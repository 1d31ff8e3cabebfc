"""SAIGE's step 3: a table of markers, and for each gene a file of G'G of minor allele counts."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.errors import InputError
from rvwarehouse.formats.column_types import number_column
from rvwarehouse.formats.compressed import Progress, line_blocks
from rvwarehouse.formats.genetic_columns import warn_of_dates
from rvwarehouse.formats.headers import Columns
from rvwarehouse.formats.ld.blocks import Place, usable_part
from rvwarehouse.formats.ld.model import LdBlock, LdFile
from rvwarehouse.formats.summary import ReadLog
from rvwarehouse.formats.tables import parse_table, read_content
from rvwarehouse.formats.variants import ALLELE_COLUMNS, MAX_POSITION, canonicalize
from rvwarehouse.wording import counted

SUFFIXES = (".marker_info.txt",)

_TITLES = ("CHR", "POS", "Major_Allele", "Minor_Allele", "MAC", "N", "Set", "Index")
_COLUMNS = Columns(
    {
        **dict.fromkeys(_TITLES, ()),
        "CHR": ("chrom", "chromosome"),
        "POS": ("position", "bp"),
        "Set": ("gene",),
    },
    required=[_TITLES],
)


def saige_files(markers: Path) -> tuple[Path, ...]:
    """The table of markers, and the matrix of each gene that it names."""
    genes = _read_markers(markers, None)[0]["gene"].unique(maintain_order=True)
    return markers, *(_matrix_path(markers, gene) for gene in genes)


def open_saige(paths: tuple[Path, ...], on_bytes: Progress | None) -> LdFile:
    (markers, warnings), log = _read_markers(paths[0], on_bytes), ReadLog()
    log.warnings.extend(warnings)
    n = int(markers["n"].to_numpy().max())
    return LdFile("saige", paths, n, _blocks(paths[0], markers, on_bytes, log), log)


def _matrix_path(markers: Path, gene: str) -> Path:
    return markers.with_name(f"{markers.name.removesuffix(SUFFIXES[0])}_{gene}.txt")


def _fields(path: Path, on_bytes: Progress | None) -> Iterator[pl.DataFrame]:
    """Batches of `line, fields`. SAIGE ends every line, so a last one with no end was cut."""
    for first_line, block in line_blocks(path, on_bytes):
        if not block.endswith(b"\n"):
            raise InputError(path, "the file is truncated: its last line has no end", first_line)
        lines = pl.Series("fields", [block.decode(errors="replace")]).str.split("\n").explode()
        rows = lines.str.extract_all(r"\S+").to_frame().with_row_index("line", first_line)
        yield rows.filter(pl.col("fields").list.len() > 0)


def _reject(path: Path, rows: pl.DataFrame, is_good: pl.Expr, cause: str) -> None:
    if (bad := rows.filter(~is_good.fill_null(False))).height:
        raise InputError(path, cause, bad["line"][0])


def _read_markers(path: Path, on_bytes: Progress | None) -> tuple[pl.DataFrame, list[str]]:
    """A last line that was cut shows in its Index, so it needs no line end."""
    table = parse_table(path, read_content(path, on_bytes), _COLUMNS)
    if table.cells.is_empty():
        raise InputError(path, "the file lists no markers")
    cells = table.cells.select(pl.col(_TITLES).cast(pl.String))
    for column in cells:
        table.reject(column.is_null(), column, f"{column.name} is missing")
    warn_of_dates(table, cells["Set"])
    pos, people, row = (
        pl.col(title).str.strip_suffix(".0").cast(pl.Int64, strict=False)
        for title in ("POS", "N", "Index")
    )
    markers = cells.select(
        line=table.lines, chrom="CHR", pos=pos, ref="Major_Allele", alt="Minor_Allele",
        mac=number_column(table, "MAC"), n=people, gene="Set", row=row,
    )  # fmt: skip
    n, gene = pl.col("n"), pl.col("gene")
    for is_good, cause in (
        (pl.col("pos").is_between(0, MAX_POSITION), "POS is not a position"),
        (n.is_between(1, MAX_POSITION), "N is not a number of people"),
        (n == n.first().over(gene), "N differs within the Set"),
        (pl.col("mac").is_between(0, n), "MAC is not between 0 and N"),
        (~gene.str.contains(r"[/\\\x00]"), "the Set cannot be part of a file name"),
        (pl.col("row") == pl.int_range(pl.len()).over(gene), "Index does not count up from 0"),
    ):
        _reject(path, markers, is_good, cause)
    return canonicalize(markers), table.warnings


def _read_products(
    path: Path, m: int, on_bytes: Progress | None
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
    fields, batches, count = pl.col("fields").list, [], 0
    i, j, value = pl.col("i"), pl.col("j"), pl.col("value")
    for rows in _fields(path, on_bytes):
        _reject(path, rows, fields.len() == 3, "expected a row, a column and a value")
        cells = rows.select(
            "line",
            i=fields.get(0).cast(pl.Int64, strict=False),
            j=fields.get(1).cast(pl.Int64, strict=False),
            value=fields.get(2).cast(pl.Float64, strict=False),
        )
        is_inside = i.is_between(0, m - 1) & j.is_between(0, m - 1)
        _reject(path, cells, is_inside, f"the row or column is not among the gene's 0 to {m - 1}")
        _reject(path, cells, value.is_between(0, 4 * MAX_POSITION), "the value is not a count")
        batches.append(cells)
        if (count := count + cells.height) > m * m:
            raise InputError(path, f"more lines than a matrix of {counted(m, 'marker')} has cells")
    # The last cell comes last, and is written even when it is 0.
    if not count or (cells := pl.concat(batches)).filter(i == m - 1, j == m - 1).is_empty():
        raise InputError(path, f"the file is truncated: it lacks the cell {m - 1} {m - 1}")
    return cells["i"].to_numpy(), cells["j"].to_numpy(), cells["value"].to_numpy()


def _blocks(
    path: Path, markers: pl.DataFrame, on_bytes: Progress | None, log: ReadLog
) -> Iterator[LdBlock]:
    rounded = 0
    for (gene,), own in markers.group_by("gene", maintain_order=True):
        place = Place(_matrix_path(path, gene), f"gene {gene!r}")
        m, n, mac = own.height, own["n"][0], own["mac"].to_numpy()
        i, j, products = _read_products(place.path, m, on_bytes)
        upper, lower = np.argsort(i * m + j), np.argsort(j * m + i)
        if any((a[upper] != b[lower]).any() for a, b in ((i, j), (j, i), (products, products))):
            raise place.error("the matrix is not symmetric: the file is cut or corrupt")
        squares = np.bincount(i[i == j], products[i == j], m)
        rounded += int((squares < 0.99 * mac).sum())  # whole counts have sum(g^2) >= sum(g)
        variances = squares / n - (mac / n) ** 2
        spread = np.sqrt(np.where(variances > 0, variances, np.inf))
        first, second = place.ordered_pairs(i[i < j], j[i < j], m)
        loadings = mac / n / spread
        means = loadings[first] * loadings[second]
        r = place.correlations(products[i < j] / n / (spread[first] * spread[second]) - means)
        block = LdBlock(
            gene,
            own.select(ALLELE_COLUMNS),
            loadings.astype(np.float32),
            first,
            second,
            (r + means).astype(np.float32),
            np.zeros(len(r), bool),
        )
        yield usable_part(block, variances > 0, log)
    if rounded:
        log.warnings.append(
            f"{path}: the matrices hold fewer alleles than MAC for {counted(rounded, 'marker')}. "
            "SAIGE cuts dosages and imputed calls to whole numbers, so their LD is approximate."
        )
