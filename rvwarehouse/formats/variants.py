"""How a variant is spelled: one canonical form, and the usual ways of writing it."""

from collections.abc import Iterable

import polars as pl

ALLELE_COLUMNS = ["chrom", "pos", "ref", "alt"]
MAX_POSITION = 2**31 - 1

# PLINK's numbers for the sex chromosomes, its pseudo-autosomal codes, and the mitochondrion.
_CHROM_ALIASES = {
    "23": "X", "24": "Y", "25": "X", "XY": "X", "PAR1": "X", "PAR2": "X", "26": "MT", "M": "MT",
}  # fmt: skip
_ALLELE = r"<[^>]+>|[A-Za-z0-9*]+|-"
_SPELLING = (
    rf"^(?<chrom>[^:\s]+?)[:_\-\s](?<pos>\d+)(?:[:_\-\s](?<ref>{_ALLELE})|(?<bare>[A-Za-z]+))"
    rf"[:_/>\-\s](?<alt>{_ALLELE})(?:_.*)?$"
)
_BASES = ["A", "C", "G", "T"]


def canonical_chrom(chrom: pl.Expr) -> pl.Expr:
    """`chr1` is `1`, `23` is `X`, the `1.0` of pandas is `1`, and case does not matter."""
    bare = chrom.cast(pl.String).str.strip_chars().str.to_uppercase().str.strip_prefix("CHR")
    return bare.str.replace(r"^0*(\d+)(\.0+)?$", "$1").replace(_CHROM_ALIASES)


def canonicalize(frame: pl.DataFrame) -> pl.DataFrame:
    """Rewrite `chrom, pos, ref, alt` in canonical form, keeping rows and other columns."""
    frame = frame.with_columns(
        canonical_chrom(pl.col("chrom")),
        pl.col("pos").cast(pl.Int64),
        pl.col("ref", "alt").cast(pl.String).str.strip_chars().str.to_uppercase(),
    )
    ref, alt = pl.col("ref"), pl.col("alt")
    padded = frame.with_row_index("_row").filter(
        ref.str.len_bytes() > 1,
        alt.str.len_bytes() > 1,
        ref.str.tail(1) == alt.str.tail(1),
        ref != alt,
    )
    if padded.is_empty():
        return frame
    refs, alts = zip(*map(trim_shared_tail, padded["ref"], padded["alt"]), strict=True)
    return frame.with_columns(
        frame["ref"].clone().scatter(padded["_row"], refs),
        frame["alt"].clone().scatter(padded["_row"], alts),
    )


def trim_shared_tail(ref: str, alt: str) -> tuple[str, str]:
    shared = 0
    while shared < min(len(ref), len(alt)) - 1 and ref[-1 - shared] == alt[-1 - shared]:
        shared += 1
    return ref[: len(ref) - shared], alt[: len(alt) - shared]


def parse_variants(spellings: Iterable[str | None] | pl.Series) -> pl.DataFrame:
    """Canonical `chrom, pos, ref, alt` for each spelling, all null where it is not a variant.

    Accepts `19:45412079:C:T`, `chr19:45412079_C/T`, `19-45412079-C-T` and `19:45412079C>T`.
    """
    texts = spellings if isinstance(spellings, pl.Series) else list(spellings)
    parts = pl.Series(texts, dtype=pl.String).str.strip_chars().str.extract_groups(_SPELLING)
    fields = parts.struct.unnest().select(
        "chrom",
        pl.col("pos").cast(pl.Int64, strict=False),
        pl.coalesce("ref", "bare").alias("ref"),
        "alt",
    )
    return canonicalize(fields.select(pl.when(pl.col("pos") <= MAX_POSITION).then(pl.all())))


def variant_name() -> pl.Expr:
    """`chrom:pos:ref:alt` from canonical columns."""
    return pl.concat_str(ALLELE_COLUMNS, separator=":").alias("variant")


def is_single_base() -> pl.Expr:
    return pl.col("ref").is_in(_BASES) & pl.col("alt").is_in(_BASES)


def allele_key() -> pl.Expr:
    """With `chrom` and `pos`, a variant's identity: the same for a swapped single-base variant."""
    ref, alt = pl.col("ref"), pl.col("alt")
    swap = is_single_base() & (ref > alt)
    return pl.when(swap).then(alt + ":" + ref).otherwise(ref + ":" + alt).alias("allele_key")
