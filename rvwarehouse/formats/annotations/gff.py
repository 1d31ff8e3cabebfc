"""A gene model in GFF3, and the plain form of it that `bcftools csq` is sure to understand."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations.head import Head
from rvwarehouse.formats.annotations.reading import Reading
from rvwarehouse.formats.variants import canonical_chrom

_COLUMNS = ["chrom", "source", "type", "start", "end", "score", "strand", "phase", "attributes"]
_PARTS = ["exon", "CDS", "five_prime_UTR", "three_prime_UTR"]
_TAGS = {"canonical": "Ensembl_canonical", "mane": "MANE[_ ]Select"}


@dataclass(frozen=True)
class GeneModel:
    """Features, each with its `line` in the file as its key and its parent's as `parent`."""

    genes: pl.DataFrame
    transcripts: pl.DataFrame
    parts: pl.DataFrame

    @property
    def flags(self) -> list[str]:
        """Which of `canonical` and `mane` the file marks."""
        return [flag for flag in _TAGS if self.transcripts[flag].any()]

    def write(self, path: Path, contigs: dict[str, str]) -> None:
        """Write the features on `contigs` under those names, with their keys as their IDs."""
        is_coding = pl.col("line").is_in(self.parts.filter(type="CDS")["parent"].implode())
        # bcftools skips biotypes that it does not know, and Ensembl keeps adding some.
        biotype = pl.when(is_coding).then(pl.lit("protein_coding")).otherwise(pl.lit("lncRNA"))
        transcript = pl.format(
            "ID=transcript:{};Parent=gene:{};biotype={}", "line", "parent", biotype
        )
        levels = [
            (
                self.genes,
                pl.lit("gene"),
                pl.format("ID=gene:{};Name={};biotype=protein_coding", "line", "line"),
            ),
            (self.transcripts, pl.lit("transcript"), transcript),
            (self.parts, pl.col("type"), pl.format("Parent=transcript:{}", "parent")),
        ]
        with path.open("wb") as file:
            for features, kind, attributes in levels:
                features.filter(pl.col("chrom").is_in(list(contigs))).select(
                    pl.col("chrom").replace(contigs),
                    pl.lit(".").alias("source"),
                    kind.alias("type"),
                    "start",
                    "end",
                    pl.lit(".").alias("score"),
                    "strand",
                    "phase",
                    attributes.alias("attributes"),
                ).write_csv(file, separator="\t", include_header=False, quote_style="never")


def check_gff(head: Head) -> None:
    path, cells = head.path, head.first.split("\t")
    if len(cells) != len(_COLUMNS):
        raise InputError(path, f"this is not a GFF3 file; it starts with {head.first[:80]!r}")
    if cells[-1].startswith('gene_id "'):
        raise InputError(path, "this is GTF; give the GFF3 file of the same release")


def read_gene_model(path: Path, chromosomes: list[str]) -> GeneModel:
    """Genes and transcripts are told by what they are parents of, as their types vary."""
    reading = Reading(path)
    features = pl.concat(_features(reading, lines, chromosomes) for lines in reading.lines())
    is_part = pl.col("type").is_in(_PARTS)
    holders = features.filter(~is_part, pl.col("id").is_not_null()).unique(
        ["chrom", "id"], keep="first", maintain_order=True
    )
    keys = holders.select("chrom", parent_id="id", parent="line")

    def with_parents(children: pl.DataFrame) -> pl.DataFrame:
        children = children.with_columns(pl.col("parent_id").str.split(",")).explode("parent_id")
        return children.join(keys, on=["chrom", "parent_id"], maintain_order="left")

    def parents_of(children: pl.DataFrame) -> pl.DataFrame:
        return holders.filter(pl.col("line").is_in(children["parent"].implode()))

    parts = with_parents(features.filter(is_part))
    transcripts = with_parents(parents_of(parts))
    parts = parts.filter(pl.col("parent").is_in(transcripts["line"].implode()))
    return GeneModel(parents_of(transcripts), transcripts, parts)


def _features(reading: Reading, lines: pl.DataFrame, chromosomes: list[str]) -> pl.DataFrame:
    cells = reading.cells(lines, _COLUMNS).with_columns(canonical_chrom(pl.col("chrom")))
    cells = cells.filter(pl.col("chrom").is_in(chromosomes))
    cells = cells.with_columns(reading.positions(cells, "start"), reading.positions(cells, "end"))
    reading.reject(cells, pl.col("end") < pl.col("start"), "the feature ends before it starts")
    # Exons and the like are most of the file, and only their parent matters.
    described = pl.when(~pl.col("type").is_in(_PARTS)).then("attributes")

    def attribute(*keys: str, of: pl.Expr = described) -> pl.Expr:
        return pl.coalesce(of.str.extract(f"(?:^|;){key}=([^;]+)") for key in keys)

    return cells.select(
        "line",
        "chrom",
        "type",
        "start",
        "end",
        "strand",
        "phase",
        id=attribute("ID"),
        parent_id=attribute("Parent", of=pl.col("attributes")),
        name=attribute("gene_name", "Name"),
        biotype=attribute("transcript_type", "transcript_biotype", "biotype"),
        **{
            flag: attribute("tag").str.contains(tag).fill_null(False) for flag, tag in _TAGS.items()
        },
    )
