"""Files that are easily taken for annotations, and what to do with each."""

import re

from rvwarehouse.formats.annotations.head import Head
from rvwarehouse.formats.annotations.info_vcf import info_descriptions, is_vcf
from rvwarehouse.formats.genetic_columns import VARIANT_COLUMNS
from rvwarehouse.formats.text.decoding import Text
from rvwarehouse.formats.text.headers import find_header

_BYTES_SEARCHED = 1 << 16
_VCF = re.compile(rb'(?m)^"?##fileformat=VCF')
_ANNOTATORS = {
    "VEP's output": re.compile(rb"(?i)ENSEMBL VARIANT EFFECT|Uploaded_variation"),
    "ANNOVAR's table": re.compile(rb"(?i)ExonicFunc[._]"),
}


def other_kind(head: Head) -> str | None:
    """For a file of another kind, or an annotator's output in a form that is not read."""
    if is_vcf(head):
        keys = info_descriptions(head)
        if "EFF" in keys:
            return "this VCF has SnpEff's old EFF field; run SnpEff 4.1 or later without -formatEff"
        if "ANNOVAR_DATE" in keys:
            return "this is ANNOVAR's VCF; give the multianno.txt that was written with it"
        return (
            "this is a VCF whose header declares no annotation (CSQ, ANN, BCSQ or ANNO); run VEP "
            "or SnpEff on it, or annotate from a gene model with --gff and --fasta"
        )
    if head.starting("##gff-version") or '\tgene_id "' in head.first:
        return "this is a gene model; give it in GFF3 as --gff, with the genome as --fasta"
    if head.first.startswith(">"):
        return "this is a genome in FASTA; give it as --fasta, with a gene model as --gff"
    if head.first.startswith("BCF\x02"):
        return "this is BCF; convert it with `bcftools view -Oz`"
    if head.first.startswith("{") and "most_severe_consequence" in head.first:
        return "this is VEP's JSON; run VEP with --vcf or --tab"
    return None


def saved_again(start: Text) -> str | None:
    """For an annotator's output that its reader did not know, which could pass for a table."""
    data = start.data[:_BYTES_SEARCHED]
    what = next((name for name, sign in _ANNOTATORS.items() if sign.search(data)), None)
    if _VCF.search(data):
        what = "a VCF"
    elif what is None or find_header(start.data, VARIANT_COLUMNS):
        return None
    return (
        f"this looks like {what}, edited or saved again (as UTF-16, a workbook, or with another "
        "separator or header); give the file as it was written, or a table with the columns "
        "chrom, pos, ref, alt"
    )
