"""VEP's fields, the same in VCF and text output, as columns."""

import re

import polars as pl

from rvwarehouse.formats.annotations.head import Head
from rvwarehouse.formats.annotations.model import ReadOptions
from rvwarehouse.formats.annotations.reading import Reading, nonempty
from rvwarehouse.formats.annotations.rows import RESERVED
from rvwarehouse.formats.build_names import build_named_in
from rvwarehouse.formats.text.headers import unique_names

# These place the variant or become the contract's columns.
_USED = {
    "Uploaded_variation", "Location", "Allele", "ALLELE_NUM", "REF_ALLELE", "Consequence",
    "SYMBOL", "Gene", "Feature", "Feature_type", "CANONICAL", "MANE", "MANE_SELECT", "LoF", "Extra",
}  # fmt: skip
# Long or clerical, and kept only when asked for.
_UNUSUAL = {
    "HGVSc", "HGVSg", "HGVS_OFFSET", "cDNA_position", "CDS_position", "Codons", "STRAND",
    "Existing_variation", "VARIANT_CLASS", "MINIMISED", "SYMBOL_SOURCE", "HGNC_ID", "CCDS", "ENSP",
    "SWISSPROT", "TREMBL", "UNIPARC", "UNIPROT_ISOFORM", "SOURCE", "GENE_PHENO", "SOMATIC", "PHENO",
    "PUBMED", "VAR_SYNONYMS", "GIVEN_REF", "USED_REF", "BAM_EDIT", "UPLOADED_ALLELE", "LoF_info",
    "TRANSCRIPTION_FACTORS",
}  # fmt: skip
_PREDICTORS = ("SIFT", "PolyPhen")


def vep_columns(
    reading: Reading, rows: pl.DataFrame, fields: list[str], options: ReadOptions
) -> list[pl.Expr]:
    """The columns that `fields` give. A parser has put each under `raw_name(field)`."""

    def value(name: str) -> pl.Expr:
        if name not in fields:
            return pl.lit(None, pl.String)
        return nonempty(pl.col(raw_name(name)), "-", ".")

    call = value("LoF")
    calls = rows.select("line", call=call)
    reading.count(calls.filter(call="OS"), "LOFTEE's OS is read as no call")
    cause = "{} is not a call of LOFTEE, which are HC, LC and OS"
    reading.reject(calls, ~pl.col("call").is_in(["HC", "LC", "OS"]), cause, pl.col("call"))
    is_transcript = value("Feature_type").fill_null("Transcript") == "Transcript"
    columns = {
        "gene": value("SYMBOL"),
        "gene_id": value("Gene"),
        "transcript": pl.when(is_transcript).then(value("Feature")),
        "label": value("Consequence"),
        "loftee": pl.when(call != "OS").then(call),
    }
    if "CANONICAL" in fields:
        columns["canonical"] = value("CANONICAL").is_in(["YES", "1"]).fill_null(False)
    if "MANE_SELECT" in fields:
        columns["mane"] = value("MANE_SELECT").is_not_null()
    elif "MANE" in fields:  # at first the RefSeq transcript, later the name of the set
        columns["mane"] = value("MANE").str.contains("Select|^N[MR]_").fill_null(False)
    own = [f for f in fields if f not in _USED and (options.columns or f not in _UNUSUAL)]
    # Beside the studies' frequencies, a bare `af` would be taken for one of them.
    titles = ["af_1000g" if field == "AF" else field for field in own]
    derived = [f"{name.lower()}_prediction" for name in _PREDICTORS]
    for field, name in zip(own, unique_names(titles, taken=[*RESERVED, *derived]), strict=True):
        text = value(field)
        if field in _PREDICTORS:  # `deleterious(0.01)`, or either part alone
            columns[name] = nonempty(
                text.str.replace(r"^[A-Za-z_ -]+\(?", "").str.strip_suffix(")")
            )
            columns[f"{name}_prediction"] = text.str.extract(r"^([A-Za-z_ -]+)")
        elif field == "Protein_position":  # `12`, `12-13`, `?-13` or `12/400`
            columns[name] = text.str.extract(r"^(?:\?-)?(\d+)").cast(pl.Int64, strict=False)
        elif field in ("HGVSp", "HGVSc"):
            columns[name] = text.str.replace("%3D", "=", literal=True)
        else:
            columns[name] = text
    return [column.alias(name) for name, column in columns.items()]


def distinct(fields: list[str]) -> list[str]:
    """A plugin that is run twice repeats its fields."""
    return [f"{name}_{i}" if name in fields[:i] else name for i, name in enumerate(fields)]


def raw_name(field: str) -> str:
    return f"vep:{field}"


def missing_fields(fields: list[str], *needed: str) -> str | None:
    """Why output with these fields cannot be used, if it cannot."""
    lacking = [name for name in (*needed, "Consequence") if name not in fields]
    if "SYMBOL" not in fields and "Gene" not in fields:
        lacking.append("Gene")
    return f"VEP's output lacks {' and '.join(lacking)}; add to --fields" if lacking else None


def vep_release(head: Head) -> str | None:
    line = head.starting("##VEP=") or head.starting("## ENSEMBL VARIANT EFFECT PREDICTOR")
    return match[1] if (match := re.search(r"v(\d[\d.]*)", line)) else None


def vep_build(head: Head) -> str | None:
    starts = ("## assembly version", "##VEP=", "## Using cache")
    return next(filter(None, (build_named_in(head.starting(start)) for start in starts)), None)
