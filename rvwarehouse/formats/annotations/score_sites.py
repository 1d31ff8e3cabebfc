"""Finding the warehouse's variants among a score file's rows."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.arrays import Flags
from rvwarehouse.formats.annotations.model import TEXT_COLUMNS
from rvwarehouse.formats.annotations.score_lines import Layout
from rvwarehouse.formats.annotations.score_values import positions, refuse_first
from rvwarehouse.formats.variants import ALLELE_COLUMNS, canonical_chrom, is_single_base
from rvwarehouse.wording import counted

# On another build, half of the single-base sites meet a REF that is neither of their alleles.
_SUSPECT_SHARE = 0.1


class Sites:
    """The variants in order, on one axis along which the chromosomes follow each other."""

    def __init__(self, sites: pl.DataFrame) -> None:
        typed = pl.col("chrom", "ref", "alt").cast(pl.String), pl.col("pos").cast(pl.Int64)
        variants = sites.select(ALLELE_COLUMNS).with_columns(*typed)
        self.variants = variants.unique().sort(ALLELE_COLUMNS)
        chroms = self.variants["chrom"].unique(maintain_order=True)
        self._origins = {chrom: number << 33 for number, chrom in enumerate(chroms, 1)}
        self.places = self.locate(self.variants["chrom"], self.variants["pos"])

    def locate(self, chrom: pl.Series, pos: pl.Series) -> NDArray[np.int64]:
        """Places on the axis. Other chromosomes and null positions lie where no site does."""
        runs = chrom.rle().struct.unnest()
        origins = runs.select(
            canonical_chrom(pl.col("value")).replace_strict(
                self._origins, default=0, return_dtype=pl.Int64
            )
        ).to_series()
        starts = np.repeat(origins.to_numpy(), runs["len"].to_numpy())
        return np.asarray(starts + pos.fill_null(-1).to_numpy(), np.int64)

    def hold(self, chrom: pl.Series, pos: pl.Series) -> Flags:
        places = self.locate(chrom, pos)
        if not len(self.places):
            return np.zeros(len(places), np.bool_)
        return np.asarray(self.places.take(self.places.searchsorted(places), mode="clip") == places)


def fields_at_sites(
    layout: Layout, lines: pl.DataFrame, sites: Sites, width: int, wanted: dict[str, int]
) -> pl.DataFrame:
    """`line` and the `wanted` fields, as text, of the lines at a site's position."""
    text = pl.col("text")
    leading = text.str.split_exact(layout.separator, max(layout.chrom, *layout.positions))
    keys = lines.select("line", leading).unnest("text")
    is_at_site = np.zeros(len(lines), np.bool_)
    for column in layout.positions:
        # REVEL leaves out a position that could not be lifted over; it is never the second field.
        pos = positions(layout.path, keys, f"field_{column}", optional=column > 1)
        is_at_site |= sites.hold(keys[f"field_{layout.chrom}"], pos)
    rows = lines.filter(is_at_site).with_columns(text.str.split(layout.separator))
    cause = pl.format("the row has {} fields and the header {}", text.list.len(), pl.lit(width))
    refuse_first(layout.path, rows, text.list.len() != width, cause)
    return rows.select("line", **{name: text.list.get(at) for name, at in wanted.items()})


def match_sites(rows: pl.DataFrame, sites: Sites) -> pl.DataFrame:
    """The `rows`, one a variant, that are sites: in the sites' spelling, and marked `swapped`."""
    turned = rows.filter(is_single_base()).with_columns(ref="alt", alt="ref", swapped=True)
    return (
        pl.concat([rows.with_columns(swapped=False), turned])
        .join(sites.variants, on=ALLELE_COLUMNS, how="semi", maintain_order="left")
        .unique(ALLELE_COLUMNS, keep="first")
        .sort(ALLELE_COLUMNS)
    )


def reference_warnings(path: Path, rows: pl.DataFrame, sites: Sites) -> list[str]:
    """Counts the sites at whose position the file has only a REF that is neither allele."""
    ref, theirs = pl.col("ref"), pl.col("file_ref")
    agrees = (
        theirs.str.starts_with(ref)
        | ref.str.starts_with(theirs)
        | (is_single_base() & theirs.str.starts_with(pl.col("alt")))
    )
    compared = (
        sites.variants.join(rows.select("chrom", "pos", file_ref=ref).unique(), on=["chrom", "pos"])
        .with_columns(agrees=agrees)
        .group_by(ALLELE_COLUMNS)
        .agg(pl.col("agrees").any(), theirs.min())
    )
    differing = compared.filter(~pl.col("agrees")).sort(ALLELE_COLUMNS)
    if differing.is_empty():
        return []
    *variant, _, file_ref = differing.row(0)
    finding = (
        f"the file's REF is neither allele of {len(differing):,} of the "
        f"{counted(len(compared), 'variant')} at its positions "
        f"(at {':'.join(map(str, variant))} it is {file_ref})"
    )
    if len(differing) < max(2, _SUSPECT_SHARE * len(compared)):
        return [f"{path}: {finding}"]
    return [
        f"{path}: LIKELY ANOTHER GENOME BUILD: {finding}. If so, the variants that did match "
        "got the values of other variants; load the file for the studies' build"
    ]


def as_annotations(rows: pl.DataFrame, own: Sequence[str]) -> pl.DataFrame:
    """The columns that every reader yields, then the file's `own`."""
    texts = (
        name if name in rows.columns else pl.lit(None, pl.String).alias(name)
        for name in TEXT_COLUMNS
    )
    return rows.select(*ALLELE_COLUMNS, *texts, *own)
