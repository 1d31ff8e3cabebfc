"""PLINK's lists of samples (.fam, .psam) and of variants (.bim, .pvar)."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import (
    BLOCK_BYTES,
    check_header_size,
    line_blocks,
    read_whole,
    whole_lines,
)
from rvwarehouse.formats.genotypes.chunking import OrderCheck
from rvwarehouse.formats.pedigree_samples import sample_frame
from rvwarehouse.formats.text.decoding import decode
from rvwarehouse.formats.variants import MAX_POSITION, canonical_chrom
from rvwarehouse.wording import counted

_SAMPLE_COLUMNS = {"FID": "family", "IID": "id", "PAT": "father", "MAT": "mother", "SEX": "sex"}
_BIM_COLUMNS = {
    5: ["CHROM", "ID", "POS", "ALT", "REF"],
    6: ["CHROM", "ID", "CM", "POS", "ALT", "REF"],
}
_VARIANT_COLUMNS = ["CHROM", "POS", "ID", "REF", "ALT"]


def read_samples(path: Path) -> pl.DataFrame:
    text = decode(path, read_whole(path)).data.decode()
    numbered = enumerate(text.split("\n"), 1)
    rows = [(n, line.split()) for n, line in numbered if line.strip() and line[:2] != "##"]
    if rows and rows[0][1][0] in ("#FID", "#IID"):
        names = [name.removeprefix("#") for name in rows.pop(0)[1]]
    else:
        names = [*_SAMPLE_COLUMNS, "PHENO"][: max(5, len(rows[0][1]) if rows else 0)]
    if "IID" not in names:
        raise InputError(path, "the header has no column IID")
    width = max(len(names), len(rows[0][1]) if rows else 0)
    for number, fields in rows:
        if len(fields) != width:
            raise InputError(path, f"expected {width} columns, not {len(fields)}", number)
    columns = {
        _SAMPLE_COLUMNS[name]: [fields[place] for _, fields in rows]
        for place, name in enumerate(names)
        if name in _SAMPLE_COLUMNS
    }
    return sample_frame(path, [number for number, _ in rows], **columns)


def read_variants(path: Path) -> tuple[list[str], pl.DataFrame]:
    """The ## lines, and `chrom, pos, name, ref, alts, fails_filter` in the file's order."""
    meta: list[str] = []
    names: list[str] = []
    frames = []
    for first, block in _blocks(path):
        texts = pl.DataFrame({"text": block.decode(errors="replace").split("\n")})
        lines = texts.with_row_index("line", first).filter(pl.col("text").str.strip_chars() != "")
        is_header = lines["text"].str.starts_with("#")
        meta += lines["text"].filter(is_header).to_list()
        check_header_size(path, len(meta), sum(map(len, meta)))
        rows = lines.filter(~is_header).select("line", cells=pl.col("text").str.extract_all(r"\S+"))
        if not rows.is_empty():
            names = names or _column_names(path, meta, len(rows["cells"][0]))
            frames.append(_variant_rows(path, rows, names))
    if not frames:
        raise InputError(path, "the file lists no variants")
    variants = pl.concat(frames)
    # By the names as written: X and its pseudo-autosomal codes stand apart in a sorted file.
    check_order = OrderCheck(path, "sort it with plink2 --make-pgen --sort-vars")
    for row in variants.filter(pl.col("pos") > 0).select("chrom", "pos", "line").iter_rows():
        check_order(*row)
    return meta, variants.with_columns(canonical_chrom(pl.col("chrom"))).drop("line")


def _blocks(path: Path) -> Iterator[tuple[int, bytes]]:
    if path.suffix != ".zst":
        yield from line_blocks(path)
        return
    import pyarrow as pa

    try:
        with path.open("rb") as file, pa.input_stream(file, compression="zstd") as stream:
            yield from whole_lines(path, iter(lambda: stream.read(BLOCK_BYTES), b""))
    except OSError as error:
        raise InputError(path, f"the compressed data cannot be read ({error})") from None


def _column_names(path: Path, meta: list[str], width: int) -> list[str]:
    header = next((line for line in meta if line.startswith("#CHROM")), None)
    names = header[1:].split() if header else _BIM_COLUMNS.get(width, _BIM_COLUMNS[6])
    if lacking := [name for name in _VARIANT_COLUMNS if name not in names and name != "ID"]:
        raise InputError(path, f"the header has no column {lacking[0]}")
    return names


def _variant_rows(path: Path, rows: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    def cell(name: str) -> pl.Expr:
        return pl.col("cells").list.get(names.index(name)) if name in names else pl.lit(".")

    width = pl.col("cells").list.len()
    is_ragged = width < len(names) if "INFO" in names else width != len(names)  # INFO has spaces
    for line, cells in rows.filter(is_ragged).head(1).iter_rows():
        raise InputError(path, f"{counted(len(cells), 'column')}, not {len(names)}", line)
    pos = cell("POS").cast(pl.Int64, strict=False)
    unplaced = rows.filter(pos.is_null() | (pos > MAX_POSITION)).select("line", cell("POS"))
    for line, text in unplaced.head(1).iter_rows():
        raise InputError(path, f"'{text}' is not a position", line)
    return rows.select(
        "line",
        chrom=cell("CHROM"),
        pos=pos,
        name=cell("ID"),
        ref=cell("REF"),
        alts=cell("ALT").str.split(","),
        fails_filter=~cell("FILTER").is_in([".", "PASS"]),
    )
