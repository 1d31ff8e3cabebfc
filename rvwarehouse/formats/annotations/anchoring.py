"""From alleles without their anchor base, or without REF, back to the VCF's spelling."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import polars as pl

from rvwarehouse.formats.annotations.allele_matching import trim
from rvwarehouse.formats.annotations.genome import Genome, open_genome
from rvwarehouse.formats.annotations.reading import Reading
from rvwarehouse.formats.variants import ALLELE_COLUMNS, canonical_chrom

Spelling = tuple[int, str, str]
"""A position, REF and ALT."""

_CHANGE = ["chrom", "start", "length", "ref", "alt", "may_insert"]
_RECORD = ["record_pos", "record_ref", "record_alts"]
_SITES = pl.Schema({"chrom": pl.String, "pos": pl.Int64, "ref": pl.String, "alt": pl.String})
_PLACED = pl.Schema({"change": pl.UInt32, "pos": pl.Int64, "ref": pl.String, "alt": pl.String})
_MAX_SHIFT = 1000


@contextmanager
def open_anchors(sites: pl.DataFrame, fasta: Path | None) -> Iterator["Anchors"]:
    with open_genome(fasta) if fasta else nullcontext() as genome:
        yield Anchors(sites, genome)


class Anchors:
    """Reference bases, from the genome or else from the REF alleles of known variants."""

    def __init__(self, sites: pl.DataFrame, genome: Genome | None) -> None:
        sites = sites.select(ALLELE_COLUMNS).cast(_SITES) if sites.height else _SITES.to_frame()
        is_single = (pl.col("ref").str.len_bytes() == 1) & (pl.col("alt").str.len_bytes() == 1)
        self._genome = genome
        self._single_refs = (
            sites.filter(is_single)
            .select("chrom", "alt", start="pos", site_ref="ref")
            .unique(["chrom", "start", "alt"], keep="none")
        )
        self._bases: dict[tuple[str, int], str] = {}
        self._known: dict[tuple[str, Spelling], set[Spelling]] = {}  # by their trimmed form
        for chrom, pos, ref, alt in sites.filter(~is_single).iter_rows():
            self._learn(chrom, pos, ref, [alt])
        # A record that also holds an indel pads its substitutions, to GAC>TAC or GAC>GAT.
        covered = pl.DataFrame(
            list(self._bases), {"chrom": pl.String, "pos": pl.Int64}, orient="row"
        )
        for chrom, pos, ref, alt in (
            sites.filter(is_single).join(covered, on=covered.columns).rows()
        ):
            self._learn(chrom, pos, ref, [alt])
        self._covered = covered.select("chrom", start="pos", is_covered=True)

    def place(self, reading: Reading, rows: pl.DataFrame) -> pl.DataFrame:
        """Give rows `chrom, pos, ref, alt`, and count those that cannot have them.

        A row says that `alt` replaces the `length` bases from `start`, which are `ref` (null if
        not given). With `may_insert` it could also be an insertion between those two bases.
        `record_pos, record_ref, record_alts` quote the original VCF record, or are null.
        """
        rows = rows.with_columns(canonical_chrom(pl.col("chrom")))
        is_bases = pl.concat_str(pl.col("ref").fill_null(""), "alt").str.contains("^[ACGTN]*$")
        rows = reading.leave_out(rows, ~is_bases, "an allele that is not bases is left out")
        changes = rows.select(*_CHANGE, *_RECORD).unique().with_row_index("change")
        placed = self._place(changes)
        rows = rows.join(changes, on=[*_CHANGE, *_RECORD], nulls_equal=True, maintain_order="left")
        rows = rows.drop(*_CHANGE[1:], *_RECORD)
        rows = rows.join(placed, on="change", how="left", maintain_order="left").drop("change")
        cause = "variants that fit none of the studies' variants, or several, are left out"
        cause += "" if self._genome else "; --fasta supplies the bases that this format omits"
        return reading.leave_out(rows, pl.col("pos").is_null(), cause)

    def _place(self, changes: pl.DataFrame) -> pl.DataFrame:
        alt, record_ref = pl.col("alt"), pl.col("record_ref")
        quotes_it = (
            (pl.col("record_pos") == pl.col("start"))
            & (record_ref.str.len_bytes() == 1)
            & pl.col("record_alts").str.split(",").list.contains(alt)
        )
        is_single = (pl.col("length") == 1) & (alt.str.len_bytes() == 1)
        changes = changes.join(self._single_refs, on=["chrom", "start", "alt"], how="left")
        changes = changes.with_columns(
            ref=pl.coalesce(
                "ref",
                pl.when(is_single).then(
                    pl.coalesce("site_ref", pl.when(quotes_it).then(record_ref))
                ),
            )
        )
        changes = changes.join(self._covered, on=["chrom", "start"], how="left")
        is_done = is_single & pl.col("ref").is_not_null() & pl.col("is_covered").is_null()
        others = changes.filter(~is_done)
        is_near = (pl.col("start") - pl.col("record_pos")).is_between(0, record_ref.str.len_bytes())
        for chrom, pos, ref, alts in others.filter(is_near).select("chrom", *_RECORD).iter_rows():
            self._learn(chrom, pos, ref, alts.split(","))
        placed = [
            (change, *spelling)
            for change, *described in others.select("change", *_CHANGE).iter_rows()
            for spelling in self._spellings(*described)
        ]
        done = changes.filter(is_done).select("change", pl.col("start").alias("pos"), "ref", "alt")
        return pl.concat([done, pl.DataFrame(placed, _PLACED, orient="row")])

    def _learn(self, chrom: str, pos: int, ref: str, alts: list[str]) -> None:
        for offset, base in enumerate(ref):
            self._bases.setdefault((chrom, pos + offset), base)
        for alt in alts:
            if alt.isalpha():
                cut, *alleles = trim(ref, alt)
                trimmed = (pos + cut, alleles[0], alleles[1])
                self._known.setdefault((chrom, trimmed), set()).add((pos, ref, alt))

    def _reference(self, chrom: str, start: int, length: int) -> str | None:
        if self._genome:
            return self._genome.bases(chrom, start, length)
        bases = ""
        while len(bases) < length and (base := self._bases.get((chrom, start + len(bases)))):
            bases += base
        return bases if len(bases) == length else None

    def _spellings(
        self, chrom: str, start: int, length: int, ref: str | None, alt: str, may_insert: bool
    ) -> list[Spelling]:
        ref = self._reference(chrom, start, length) if ref is None else ref
        meanings = [(start + 1, "", alt)] if may_insert else []
        if ref is not None and ref != alt:
            cut, ref, alt = trim(ref, alt)
            meanings.append((start + cut, ref, alt))
        known = {each: found for each in meanings if (found := self._known_as(chrom, *each))}
        # Only a known variant tells an insertion from a change of its two neighbours.
        possible = list(known) if may_insert else meanings
        if len(possible) != 1:
            return []
        [(start, ref, alt)] = possible
        spellings = known.get((start, ref, alt), [])
        if spellings or (ref and alt):
            return spellings or [(start, ref, alt)]
        anchor = self._reference(chrom, start - 1, 1)
        return [(start - 1, anchor + ref, anchor + alt)] if anchor else []

    def _known_as(self, chrom: str, start: int, ref: str, alt: str) -> list[Spelling]:
        """In a repeat, an annotator may have put the indel to the right of the VCF's."""
        for _ in range(_MAX_SHIFT):
            if found := self._known.get((chrom, (start, ref, alt))):
                return sorted(found)
            before = self._reference(chrom, start - 1, 1)
            if (ref and alt) or before is None or before != (ref or alt)[-1]:
                break
            start, ref, alt = start - 1, (before + ref)[:-1], (before + alt)[:-1]
        return []
