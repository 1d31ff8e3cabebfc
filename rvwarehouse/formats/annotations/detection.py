"""Tell the formats of annotation files apart, by their content."""

from pathlib import Path

from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations.anno import read_anno
from rvwarehouse.formats.annotations.annovar import read_annovar
from rvwarehouse.formats.annotations.bcftools_csq import read_bcftools_csq
from rvwarehouse.formats.annotations.head import Head, read_head
from rvwarehouse.formats.annotations.info_vcf import info_descriptions, is_vcf
from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.regenie import read_regenie
from rvwarehouse.formats.annotations.scores import read_scores
from rvwarehouse.formats.annotations.snpeff import read_snpeff
from rvwarehouse.formats.annotations.table import read_annotation_table
from rvwarehouse.formats.annotations.vep_text import read_vep_text
from rvwarehouse.formats.annotations.vep_vcf import read_vep_vcf

_VCF_READERS = (read_vep_vcf, read_snpeff, read_bcftools_csq, read_anno)
_TEXT_READERS = (read_vep_text, read_annovar)
_NO_OPTIONS = ReadOptions()


def read_annotations(path: Path, options: ReadOptions = _NO_OPTIONS) -> AnnotationFile:
    # Scores come first, because gnomAD's VCF also holds VEP's entries.
    return (
        read_scores(path, options)
        or _read_annotator(path, options)
        or read_regenie(path, options)
        or read_annotation_table(path, options)
    )


def _read_annotator(path: Path, options: ReadOptions) -> AnnotationFile | None:
    try:
        head = read_head(path)
    except InputError:  # a workbook or UTF-16, or a fault that the table's reader will name
        return None
    readers = _VCF_READERS if is_vcf(head) else _TEXT_READERS
    found = [file for read in readers if (file := read(head, options))]
    if is_vcf(head) and len(found) > 1:
        found[0].warnings.append(f"{path}: {found[0].format} is read, and not {found[1].format}")
    if found:
        return found[0]
    if cause := _what_else(head):
        raise InputError(path, cause)
    return None


def _what_else(head: Head) -> str | None:
    """What to do with a file that is easily taken for annotations."""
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
