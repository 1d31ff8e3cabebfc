"""Which ALT of a VCF record an annotator's entry is about."""

import polars as pl

from rvwarehouse.formats.annotations.reading import Reading

Written = tuple[str, int | None]
"""An entry's allele, and its number among the ALTs (from 1) if the annotator gave one."""

_UNMATCHED = (
    "entries that fit no single ALT of their record are left out; if records were split or "
    "trimmed after they were annotated, annotate them again"
)


def match_alleles(
    reading: Reading, records: pl.DataFrame, entries: pl.DataFrame, *, cuts_anchor: bool
) -> pl.DataFrame:
    """Replace the entries' `allele` and `allele_num` by `alt_index`."""
    key = ["line", "allele", "allele_num"]
    entries = entries.with_columns(pl.col("allele").fill_null("").str.to_uppercase())
    written = entries.select(key).unique(maintain_order=True)
    written = written.join(records.select("line", "ref", "alts"), on="line", maintain_order="left")
    is_plain = (
        (pl.col("alts").list.len() == 1)
        & (pl.col("allele") == pl.col("alts").list.first())
        & pl.col("line").is_unique()
    )
    others = (
        written.filter(~is_plain)
        .group_by("line")
        .agg(pl.col("ref", "alts").first(), "allele", "allele_num")
    )
    indexes = [
        index
        for _, ref, alts, alleles, numbers in others.iter_rows()
        for index in _indexes(ref, alts, list(zip(alleles, numbers, strict=True)), cuts_anchor)
    ]
    matched = pl.concat(
        [
            written.filter(is_plain).select(*key, alt_index=pl.lit(0, pl.Int64)),
            others.select(key)
            .explode(key[1:])
            .with_columns(alt_index=pl.Series(indexes, dtype=pl.Int64)),
        ]
    )
    entries = entries.join(matched, on=key, how="left", nulls_equal=True, maintain_order="left")
    return reading.leave_out(entries, pl.col("alt_index").is_null(), _UNMATCHED).drop(key[1:])


def _indexes(
    ref: str, alts: list[str], written: list[Written], cuts_anchor: bool
) -> list[int | None]:
    """An allele such as `T` can be a substitution or an insertion, so a record is read whole."""
    spellings = _vep_spellings(ref, alts) if cuts_anchor else [alts]

    def fits(allele: str, index: int) -> bool:
        # VEP names a structural variant by its class, and rotates an insertion that it shifts.
        unnamed = not allele or alts[index].startswith("<")
        return unnamed or any(sorted(allele) == sorted(each[index]) for each in spellings)

    if all(number and 0 < number <= len(alts) and fits(a, number - 1) for a, number in written):
        return [number - 1 for _, number in written if number]
    alleles = [allele for allele, _ in written]
    for spelled in spellings:
        if set(alleles) <= set(spelled):
            return [spelled.index(a) if spelled.count(a) == 1 else None for a in alleles]
    # The record has lost some of its ALTs. An ALT that two alleles could mean goes to neither.
    claims = [{each.index(a) for each in spellings if a in each} for a in alleles]
    return [
        min(claim) if len(claim) == 1 and sum(claim <= other for other in claims) == 1 else None
        for claim in claims
    ]


def _vep_spellings(ref: str, alts: list[str]) -> list[list[str]]:
    """The ALTs as VEP writes them by default, uncut, and minimised from either end."""
    real = [alt for alt in alts if alt != "*"]
    cut = any(len(alt) != len(ref) for alt in real) and all(alt[:1] == ref[:1] for alt in real)
    return [
        [(alt[1:] or "-") if cut and alt != "*" else alt for alt in alts],
        alts,
        [trim(ref[::-1], alt[::-1])[2][::-1] or "-" for alt in alts],
        [trim(ref, alt)[2] or "-" for alt in alts],
    ]


def trim(ref: str, alt: str) -> tuple[int, str, str]:
    """Cut the shared end and then the shared start, whose length is returned with the rest."""
    tail = _shared_start(ref[::-1], alt[::-1])
    ref, alt = ref[: len(ref) - tail], alt[: len(alt) - tail]
    head = _shared_start(ref, alt)
    return head, ref[head:], alt[head:]


def _shared_start(ref: str, alt: str) -> int:
    differences = (i for i, (a, b) in enumerate(zip(ref, alt, strict=False)) if a != b)
    return next(differences, min(len(ref), len(alt)))
