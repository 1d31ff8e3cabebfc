"""The cells of SAIGE's matrices: lines of row, column and value, in a file a gene or in one."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import Progress, line_blocks
from rvwarehouse.formats.variants import MAX_POSITION
from rvwarehouse.wording import counted

_NO_CELLS = pl.DataFrame(
    schema={"line": pl.UInt32, "i": pl.Int64, "j": pl.Int64, "value": pl.Float64}
)
_LINE_NUMBERS = 2**32  # SAIGE's wrap around, so a first gene with no cells ends at 2^32 - 1


def reject(path: Path, rows: pl.DataFrame, is_good: pl.Expr, cause: str) -> None:
    if (bad := rows.filter(~is_good.fill_null(False))).height:
        raise InputError(path, cause, bad["line"][0])


def cells_of_gene(path: Path, m: int, on_bytes: Progress | None) -> pl.DataFrame:
    """`line, i, j, value` from the file of a gene with `m` markers."""
    batches, count = [_NO_CELLS], 0
    for cells in _cells(path, on_bytes):
        _check_inside(path, cells, m)
        batches.append(cells)
        if (count := count + cells.height) > m * m:
            raise InputError(path, f"more lines than a matrix of {counted(m, 'marker')} has cells")
    return pl.concat(batches)


def cells_by_gene(
    path: Path, index: Path, sizes: Mapping[str, int], on_bytes: Progress | None
) -> Iterator[pl.DataFrame]:
    """The same for each gene of `sizes` in turn, from one file and its index."""
    counts = _line_counts(index, sizes, on_bytes)
    batches, waiting = _cells(path, on_bytes), _NO_CELLS
    for gene, count in counts.items():
        while waiting.height < count:
            if (batch := next(batches, None)) is None:
                raise InputError(path, f"the file is truncated: it ends before all of {gene!r}")
            waiting = pl.concat([waiting, batch])
        cells, waiting = waiting.head(count), waiting.slice(count)
        _check_inside(path, cells, sizes[gene])
        yield cells
    if waiting.height or any(batch.height for batch in batches):
        cause = f"it has more lines than {index.name} lists: that is cut, or from another run"
        raise InputError(path, cause)


def _line_counts(path: Path, sizes: Mapping[str, int], on_bytes: Progress | None) -> dict[str, int]:
    """The index gives each gene's first and last line. A resumed run counts from 0 again."""
    entries, following = [], 0
    for rows in _triples(path, "a first line, a last line and a gene", on_bytes):
        for line, first, last, gene in rows.rows():
            if last is None or first not in (0, following):
                raise InputError(path, "the gene's lines do not follow the previous gene's", line)
            count, m = (last + 1 - first) % _LINE_NUMBERS, sizes.get(gene, 0)
            if count > m * m:
                cause = f"{gene!r} has {counted(count, 'cell')} but {counted(m, 'marker')}"
                raise InputError(path, f"{cause}: a file is corrupt, or from another run", line)
            following = (last + 1) % _LINE_NUMBERS
            if m:
                entries.append((gene, count))
    if [gene for gene, _ in entries] != list(sizes):
        raise InputError(path, "its genes are not the markers': it is cut, or from another run")
    return dict(entries)


def _cells(path: Path, on_bytes: Progress | None) -> Iterator[pl.DataFrame]:
    for rows in _triples(path, "a row, a column and a value", on_bytes):
        cells = rows.with_columns(pl.col("value").cast(pl.Float64, strict=False))
        is_count = pl.col("value").is_between(0, 4 * MAX_POSITION)
        reject(path, cells, is_count, "the value is not a count")
        yield cells


def _triples(path: Path, expected: str, on_bytes: Progress | None) -> Iterator[pl.DataFrame]:
    """Two whole numbers and a text. SAIGE ends every line, so a last one with no end was cut."""
    fields = pl.col("fields").list
    for first_line, block in line_blocks(path, on_bytes):
        if not block.endswith(b"\n"):
            raise InputError(path, "the file is truncated: its last line has no end", first_line)
        lines = pl.Series("fields", [block.decode(errors="replace")]).str.split("\n").explode()
        rows = lines.str.extract_all(r"\S+").to_frame().with_row_index("line", first_line)
        rows = rows.filter(fields.len() > 0)
        reject(path, rows, fields.len() == 3, f"expected {expected}")
        yield rows.select(
            "line",
            i=fields.get(0).cast(pl.Int64, strict=False),
            j=fields.get(1).cast(pl.Int64, strict=False),
            value=fields.get(2),
        )


def _check_inside(path: Path, cells: pl.DataFrame, m: int) -> None:
    is_inside = pl.col("i").is_between(0, m - 1) & pl.col("j").is_between(0, m - 1)
    reject(path, cells, is_inside, f"the row or column is not among the gene's 0 to {m - 1}")
