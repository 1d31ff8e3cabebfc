"""SAIGE's step 3: a table of markers, and for each gene G'G of minor allele counts.

From 1.3.3 the matrices are in one file with an index. Before that each has a file of its own.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import Progress
from rvwarehouse.formats.genetic_columns import warn_of_dates
from rvwarehouse.formats.ld.blocks import Place, usable_part
from rvwarehouse.formats.ld.model import Alleles, LdBlock, LdFile
from rvwarehouse.formats.ld.saige_cells import cells_by_gene, cells_of_gene, reject
from rvwarehouse.formats.summary import ReadLog
from rvwarehouse.formats.text.column_types import number_column
from rvwarehouse.formats.text.headers import Columns
from rvwarehouse.formats.text.tables import parse_table, read_content
from rvwarehouse.formats.variants import ALLELE_COLUMNS, MAX_POSITION, canonicalize
from rvwarehouse.wording import counted

SUFFIXES = (".marker_info.txt", ".LDmat.txt", ".index.txt")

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
    """The table of markers, and the matrices of the genes that it names."""
    joint, index = (_beside(markers, suffix) for suffix in SUFFIXES[1:])
    if joint.exists():
        return markers, joint, index
    genes = _read_markers(markers, None)[0]["gene"].unique(maintain_order=True)
    own = [_beside(markers, f"_{gene}.txt") for gene in genes]
    return (markers, joint, index) if index.exists() and not own[0].exists() else (markers, *own)


def open_saige(paths: tuple[Path, ...], on_bytes: Progress | None) -> LdFile:
    (markers, warnings), log = _read_markers(paths[0], on_bytes), ReadLog()
    log.warnings.extend(warnings)
    n = int(markers["n"].to_numpy().max())
    blocks = _blocks(paths, markers, on_bytes, log)
    return LdFile("saige", paths, n, blocks, log, Alleles.MAJOR_AND_MINOR)


def _beside(markers: Path, ending: str) -> Path:
    return markers.with_name(markers.name.removesuffix(SUFFIXES[0]) + ending)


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
        reject(path, markers, is_good, cause)
    return canonicalize(markers), table.warnings


def _matrices(
    paths: tuple[Path, ...], markers: pl.DataFrame, on_bytes: Progress | None
) -> Iterator[tuple[pl.DataFrame, Path, pl.DataFrame]]:
    """Each gene's markers, the file that has its cells, and those."""
    genes = markers.partition_by("gene")
    if (joint := _beside(paths[0], SUFFIXES[1])) in paths:
        sizes = {own["gene"][0]: own.height for own in genes}
        for own, cells in zip(genes, cells_by_gene(joint, paths[2], sizes, on_bytes), strict=True):
            yield own, joint, cells
        return
    for own in genes:
        path, last = _beside(paths[0], f"_{own['gene'][0]}.txt"), own.height - 1
        cells = cells_of_gene(path, own.height, on_bytes)
        # The last cell comes last. It is absent only if all of the marker's dosages were cut to 0.
        if own["mac"][last].is_integer() and cells.filter(i=last, j=last).is_empty():
            raise InputError(path, f"the file is truncated: it lacks the cell {last} {last}")
        yield own, path, cells


def _lower_triangle(cells: pl.DataFrame, place: Place) -> pl.DataFrame:
    """Releases before 1.3.2 write the upper one too."""
    i, j = pl.col("i"), pl.col("j")
    if (upper := cells.filter(i < j)).is_empty():
        return cells
    mirrored = upper.select(i=j, j=i, value="value").sort("i", "j")
    if not mirrored.equals(cells.filter(i > j).drop("line").sort("i", "j")):
        raise place.error("the matrix is not symmetric: the file is cut or corrupt")
    return cells.filter(i >= j)


def _blocks(
    paths: tuple[Path, ...], markers: pl.DataFrame, on_bytes: Progress | None, log: ReadLog
) -> Iterator[LdBlock]:
    rounded = 0
    for own, path, cells in _matrices(paths, markers, on_bytes):
        gene, m, n, mac = own["gene"][0], own.height, own["n"][0], own["mac"].to_numpy()
        place = Place(path, f"gene {gene!r}")
        i, j, products = (each.to_numpy() for each in _lower_triangle(cells, place).drop("line"))
        if np.bincount(i[i == j]).max(initial=0) > 1:
            raise place.error("a cell of the diagonal is listed twice")
        squares = np.bincount(i[i == j], products[i == j], m)
        rounded += int((squares < 0.99 * mac).sum())  # whole counts have sum(g^2) >= sum(g)
        variances = squares / n - (mac / n) ** 2
        spread = np.sqrt(np.where(variances > 0, variances, np.inf))
        first, second = place.ordered_pairs(i[i > j], j[i > j], m)
        loadings = mac / n / spread
        means = loadings[first] * loadings[second]
        r = place.correlations(products[i > j] / n / (spread[first] * spread[second]) - means)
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
            f"{paths[0]}: the matrices hold fewer alleles than MAC for "
            f"{counted(rounded, 'marker')}. SAIGE cuts dosages down to whole numbers, so their LD "
            "is approximate."
        )
