"""ANNOVAR's multianno table."""

import re
from collections.abc import Iterator

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations.anchoring import open_anchors
from rvwarehouse.formats.annotations.head import Head
from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.reading import Reading, nonempty
from rvwarehouse.formats.annotations.rows import RESERVED, annotation_file
from rvwarehouse.formats.build_names import build_named_in
from rvwarehouse.formats.text.headers import unique_names

_PLACE = ["Chr", "Start", "End", "Ref", "Alt"]
_GENE_FIELDS = ["Func", "Gene", "GeneDetail", "ExonicFunc", "AAChange"]
# With -vcfinput the VCF's own columns follow, after a number of others that varies.
_RECORD = (
    r"(?:^|\t)(?<record_pos>[0-9]{1,10})\t(?<id>[^\t]+)\t"
    r"(?<record_ref>[ACGTN]+)\t(?<record_alts>[ACGTN*,]+)(?:\t|$)"
)
_WORKING_NAMES = ("start", "length", "may_insert", "change", "protein_position", "rest", "id")
_COMMA_OUTSIDE_QUOTES = r'("[^"]*"|[^,"]*),'


def read_annovar(head: Head, options: ReadOptions) -> AnnotationFile | None:
    separator = "\t" if "\t" in head.first else ","
    titles = [title.strip('"') for title in head.first.split(separator)]
    if titles[:5] != _PLACE:
        return None
    databases = [title[5:] for title in titles if re.match(r"Func[._]", title)]
    if not databases:
        return None
    titles = titles[: next((i for i, t in enumerate(titles) if t.startswith("Otherinfo")), None)]
    fields = {f"{field}{mark}{databases[0]}": field for field in _GENE_FIELDS for mark in "._"}
    own = [title for title in titles[5:] if title not in fields]
    own_names = unique_names(own, taken=[*RESERVED, *_WORKING_NAMES])
    remaining = iter(own_names)
    names = [*_PLACE, *(fields.get(title) or next(remaining) for title in titles[5:])]
    if lacking := [field for field in ("Gene", "ExonicFunc") if field not in names]:
        raise InputError(head.path, f"ANNOVAR's table lacks the column {lacking[0]}.{databases[0]}")

    def parse(reading: Reading, sites: pl.DataFrame) -> Iterator[pl.DataFrame]:
        with open_anchors(sites, options.fasta) as anchors:
            for lines in reading.lines(titles=head.first.partition(separator)[0] + separator):
                if separator == ",":
                    text = pl.col("text").str.replace_all(_COMMA_OUTSIDE_QUOTES, "$1\t")
                    lines = lines.with_columns(text)
                cells = reading.cells(lines, names, more=True)
                cells = cells.with_columns(nonempty(pl.col(names).str.strip_chars('"'), ".", "NA"))
                if "AAChange" not in names:
                    cells = cells.with_columns(AAChange=pl.lit(None, pl.String))
                rows = _alleles(reading, cells).hstack(cells.select(own_names))
                rows = rows.join(_consequences(cells), on="line", maintain_order="left")
                yield anchors.place(reading, rows)

    others = ", ".join(databases[1:])
    return annotation_file(
        "annovar",
        head.path,
        parse,
        options,
        build=build_named_in("".join(re.findall(r"hg\d\d_multianno", head.path.name))),
        follows_sites=options.fasta is None,
        warnings=[f"consequences come from {databases[0]}, not {others}"] if others else [],
    )


def _alleles(reading: Reading, cells: pl.DataFrame) -> pl.DataFrame:
    """The columns that `Anchors.place` takes, and `rsid`."""
    for name in ("Chr", "Ref", "Alt"):
        reading.reject(cells, pl.col(name).is_null(), f"{name} is missing")
    cells = cells.with_columns(reading.positions(cells, "Start"), reading.positions(cells, "End"))
    is_insertion = pl.col("Ref") == "-"
    rows = cells.select(
        "line",
        pl.col("rest").str.replace_all('"', "").str.extract_groups(_RECORD),
        chrom="Chr",
        start=pl.col("Start") + is_insertion.cast(pl.Int64),
        length=pl.when(is_insertion).then(0).otherwise(pl.col("End") - pl.col("Start") + 1),
        ref=nonempty(pl.col("Ref"), "0").str.to_uppercase().replace("-", ""),
        alt=pl.col("Alt").str.to_uppercase().replace("-", ""),
        may_insert=False,
    ).unnest("rest")
    rsid = pl.col("id").str.extract(r"^(rs\d+)$")
    return rows.with_columns(pl.col("record_pos").cast(pl.Int64), rsid=rsid).drop("id")


def _consequences(cells: pl.DataFrame) -> pl.DataFrame:
    """`line, gene, gene_id, transcript, label, protein_position`.

    A line lists its regions, genes and protein changes apart, and has one exonic function, which
    belongs to the genes that AAChange names.
    """

    def items(name: str) -> pl.Expr:
        text = pl.col(name).fill_null("").str.replace_all(r"\([^)]*\)", "")
        return text.str.replace_all(r",|\\x3b", ";").str.split(";")

    change = pl.col("change")
    changes = (
        cells.select("line", change=items("AAChange"))
        .explode("change")
        .select(
            "line",
            gene=change.str.extract(r"^([^:]+):"),
            transcript=change.str.extract(r"^[^:]+:([^:]+)"),
            protein_position=change.str.extract(r":p\.\D*(\d+)").cast(pl.Int64, strict=False),
        )
        .drop_nulls("gene")
    )
    genes = cells.select("line", "ExonicFunc", regions=items("Func"), gene=items("Gene"))
    genes = genes.with_columns(n=pl.col("gene").list.len())
    genes = genes.with_columns(place=pl.int_ranges("n")).explode("gene", "place")
    named = changes.select("line", "gene", is_named=True).unique()
    genes = genes.join(named, on=["line", "gene"], how="left", maintain_order="left")
    regions, place, is_named = pl.col("regions"), pl.col("place"), pl.col("is_named").is_not_null()
    is_early = (place == 0) | (is_named & (place < pl.col("n") - 1))
    genes = genes.with_columns(
        region=pl.when(regions.list.len() == pl.col("n"))
        .then(regions.list.get(place, null_on_oob=True))
        .when(pl.col("n") == 1)
        .then(regions.list.join(";"))
        .when(is_early)
        .then(regions.list.first())
        .otherwise(regions.list.last())
    )
    region = pl.col("region")
    is_exonic = region.str.contains(r"(^|;)exonic") & (is_named | ~is_named.any().over("line"))
    function = pl.col("ExonicFunc").fill_null("exonic")
    # An intergenic line names the genes on either side.
    gene = pl.when(region != "intergenic").then(nonempty(pl.col("gene"), "NONE"))
    genes = genes.select(
        "line",
        gene=gene,
        is_exonic=is_exonic,
        label=pl.when(is_exonic)
        .then(function + region.str.replace(r"^exonic|;exonic", ""))
        .otherwise(nonempty(region)),
    )
    return genes.join(
        changes.with_columns(is_exonic=True),
        on=["line", "gene", "is_exonic"],
        how="left",
        maintain_order="left",
    ).select(pl.exclude("is_exonic"), gene_id=pl.col("gene").str.extract(r"^(ENS[A-Z]*G\d+)"))
