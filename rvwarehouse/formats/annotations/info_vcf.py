"""A VCF whose INFO column holds an annotator's entries."""

import re
from collections.abc import Iterator

import polars as pl

from rvwarehouse.formats.annotations.head import Head
from rvwarehouse.formats.annotations.reading import Reading, nonempty

BASES = r"^[ACGTN]+$"
_COLUMNS = ["chrom", "pos", "id", "ref", "alts", "qual", "filter", "info"]
_DESCRIPTION = re.compile(r'##INFO=<ID=([^,]+),.*?Description="(.*)"')


def is_vcf(head: Head) -> bool:
    titles = head.starting("#CHROM").split()
    declared = head.starting("##fileformat=VCF") or head.starting("##INFO=<")
    return bool(declared) or titles[5:8] == ["QUAL", "FILTER", "INFO"]


def info_descriptions(head: Head) -> dict[str, str]:
    found = map(_DESCRIPTION.match, head.comments.values())
    return {match[1]: match[2] for match in found if match}


def records(reading: Reading, key: str = "") -> Iterator[pl.DataFrame]:
    """`line, chrom, pos, ref, alts, rsid, info`. The header may define `key` in one way only."""
    for lines in reading.lines(titles=f"##INFO=<ID={key}," if key else ""):
        cells = reading.cells(lines, _COLUMNS, more=True)
        yield cells.select(
            "line",
            "chrom",
            reading.positions(cells, "pos"),
            pl.col("ref").str.to_uppercase(),
            pl.col("alts").str.to_uppercase().str.split(","),
            "info",
            rsid=pl.col("id").str.extract(r"(?:^|;)(rs\d+)(?:;|$)"),
        )


def info_value(key: str) -> pl.Expr:
    # Splitting is several times faster than a regular expression on values this long.
    after = (";" + pl.col("info")).str.splitn(f";{key}=", 2).struct[1]
    return nonempty(after.str.splitn(";", 2).struct[0], ".")


def entries(reading: Reading, rows: pl.DataFrame, key: str, names: list[str]) -> pl.DataFrame:
    """`line` and the named subfields of each entry under `key`, null where empty."""
    entry, bars = pl.col("entry"), pl.col("entry").str.count_matches("|", literal=True)
    pieces = rows.select("line", entry=info_value(key).str.split(","))
    pieces = reading.leave_out(pieces, entry.is_null(), f"the record has no {key}")
    pieces = pieces.explode("entry")
    if pieces.select((bars != len(names) - 1).any()).item():
        # LOFTEE writes raw commas, so an entry ends only when it has all its subfields.
        number = (bars.cast(pl.Int64).cum_sum().over("line") - 1) // max(len(names) - 1, 1)
        pieces = (
            pieces.group_by("line", number.alias("number"), maintain_order=True)
            .agg(entry)
            .select("line", entry.list.join(","))
        )
        cause = f"the header gives {key} {len(names)} subfields, but this entry has others: {{}}"
        reading.reject(pieces, bars != len(names) - 1, cause, entry)
    parts = entry.str.splitn("|", len(names)).struct.rename_fields(names)
    return pieces.select("line", parts).unnest("entry")


def with_variants(reading: Reading, rows: pl.DataFrame, found: pl.DataFrame) -> pl.DataFrame:
    """Give each row of `found` its variant, by its `line` and `alt_index` (from 0)."""
    variants = rows.select("line", "chrom", "pos", "ref", "alts", "rsid")
    found = found.join(variants, on="line", maintain_order="left")
    found = found.with_columns(alt=pl.col("alts").list.get("alt_index")).drop("alts", "alt_index")
    # `*` and `.` stand for no allele of this record.
    found = found.filter(~pl.col("alt").is_in(["*", "."]))
    is_variant = pl.col("ref").str.contains(BASES) & pl.col("alt").str.contains(f"{BASES}|^<.+>$")
    return reading.leave_out(found, ~is_variant, "an allele that is not bases is left out")
