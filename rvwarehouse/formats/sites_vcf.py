"""The sites-only VCF that annotators take as their input."""

import sys
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from rvwarehouse.formats.atomic import atomic_path
from rvwarehouse.formats.bgzipped import bgzipped_file
from rvwarehouse.formats.variants import ALLELE_COLUMNS

_SLICE_ROWS = 200_000
_AFTER_AUTOSOMES = {"X": 1, "Y": 2, "MT": 3}


def write_sites_vcf(sites: pl.DataFrame, out: Path | None, chr_prefix: bool = False) -> None:
    """Write canonical `chrom, pos, ref, alt`, and `rsid` if there is one, a variant a record.

    The file is bgzipped if its name ends in .gz or .bgz. With no `out` it goes to stdout.
    """
    names = {chrom: _with_prefix(chrom) if chr_prefix else chrom for chrom in _chromosomes(sites)}
    pieces = sites_vcf_text(sites, names)
    if out is None:
        sys.stdout.writelines(pieces)
        return
    with atomic_path(out) as path:
        if out.suffix.lower() in (".gz", ".bgz"):
            with bgzipped_file(out, path) as write:
                for piece in pieces:
                    write(piece)
        else:
            with path.open("wb") as file:
                file.writelines(piece.encode() for piece in pieces)


def sites_vcf_text(sites: pl.DataFrame, contigs: dict[str, str]) -> Iterator[str]:
    """The VCF in pieces. `contigs` gives each chromosome's name in the file, and their order."""
    yield "##fileformat=VCFv4.2\n"
    yield "".join(f"##contig=<ID={name}>\n" for name in contigs.values())
    yield "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n"
    if sites.is_empty():
        return
    chrom = pl.col("chrom").cast(pl.String)
    rsid = pl.col("rsid").cast(pl.String) if "rsid" in sites.columns else pl.lit(None, pl.String)
    order = chrom.replace_strict({name: place for place, name in enumerate(contigs)})
    record = pl.concat_str(
        chrom.replace_strict(contigs),
        pl.col("pos"),
        rsid.str.replace_all(r"\s+", "_").fill_null("."),
        pl.col("ref"),
        pl.col("alt"),
        pl.lit(".\t.\t.\n"),
        separator="\t",
    )
    ordered = sites.unique(ALLELE_COLUMNS, keep="first").sort(order, "pos", "ref", "alt")
    for rows in ordered.iter_slices(_SLICE_ROWS):
        yield rows.select(record.str.join("")).item()


def _chromosomes(sites: pl.DataFrame) -> list[str]:
    def place(chrom: str) -> tuple[int, int, str]:
        return (
            (0, int(chrom), "") if chrom.isdecimal() else (_AFTER_AUTOSOMES.get(chrom, 4), 0, chrom)
        )

    return sorted(sites["chrom"].cast(pl.String).unique(), key=place)


def _with_prefix(chrom: str) -> str:
    return "chrM" if chrom == "MT" else f"chr{chrom}"
