"""Annotate the studies' variants from a gene model, with the `bcftools csq` inside pysam."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations.bcftools_csq import csq_rows
from rvwarehouse.formats.annotations.genome import Genome, check_fasta, open_genome
from rvwarehouse.formats.annotations.gff import GeneModel, check_gff, read_gene_model
from rvwarehouse.formats.annotations.head import read_head
from rvwarehouse.formats.annotations.info_vcf import BASES
from rvwarehouse.formats.annotations.model import AnnotationFile
from rvwarehouse.formats.annotations.reading import Reading
from rvwarehouse.formats.annotations.rows import standard_rows
from rvwarehouse.formats.build_names import build_named_in
from rvwarehouse.formats.sites_vcf import sites_vcf_text
from rvwarehouse.formats.variants import ALLELE_COLUMNS, variant_name

# In a process of its own, which a faulty gene model may crash and Ctrl-C can stop.
_CSQ = """
import sys, pysam.bcftools
try:
    pysam.bcftools.csq(*sys.argv[1:], catch_stdout=False)
except pysam.SamtoolsError as error:
    sys.exit(error.value)
"""


def annotate_from_gene_model(gff: Path, fasta: Path) -> AnnotationFile:
    """`chunks(sites)` calls each site's consequences on its own, whatever its neighbours."""
    from pysam.version import __bcftools_version__

    head = read_head(gff)
    check_gff(head)
    check_fasta(fasta)
    warnings: list[str] = []

    def chunks(sites: pl.DataFrame) -> Iterator[pl.DataFrame]:
        warnings.clear()
        with open_genome(fasta) as genome, TemporaryDirectory(prefix="rvw-") as folder:
            model = read_gene_model(gff, sites["chrom"].unique().to_list())
            usable = _usable(sites.select(ALLELE_COLUMNS), model, genome, gff, fasta, warnings)
            called = _call(usable, model, genome, Path(folder), gff)
            for rows in csq_rows(Reading(called), "BCSQ"):
                yield standard_rows(_with_names(rows, model), set()).drop("line")

    # GENCODE's files for GRCh37 say "(GRCh38) ... mapped to GRCh37".
    origin = head.starting("#!genome-build") or head.starting("#description")
    build = build_named_in(origin.rpartition("mapped to")[2])
    version = re.search(r"version (\d+)", origin)
    model_release = f"GENCODE {version[1]}, " if version else ""
    release = f"{model_release}bcftools {__bcftools_version__}"
    return AnnotationFile(
        "gene-model", chunks, release, build, follows_sites=True, warnings=warnings
    )


def _usable(
    sites: pl.DataFrame,
    model: GeneModel,
    genome: Genome,
    gff: Path,
    fasta: Path,
    warnings: list[str],
) -> pl.DataFrame:
    """The sites that can be annotated. bcftools would stop at the first wrong REF."""
    total = sites.height

    def leave_out(bad: pl.Expr, cause: str) -> pl.DataFrame:
        left = sites.filter(bad)
        if left.height:
            example = left.head(1).select(variant_name()).item()
            warnings.append(
                f"{left.height:,} of {total:,} variants, such as {example}, are not annotated: "
                f"{cause}"
            )
        return sites.filter(~bad)

    chrom, ref, alt = pl.col("chrom"), pl.col("ref"), pl.col("alt")
    sites = leave_out(~(ref + alt).str.contains(BASES), "their alleles are not bases.")
    sites = leave_out(~chrom.is_in(list(genome.contigs)), f"{fasta} lacks their chromosome.")
    with_genes = model.genes["chrom"].unique().to_list()
    sites = leave_out(~chrom.is_in(with_genes), f"{gff} has no transcript on their chromosome.")
    sites = sites.sort("chrom", "pos")
    bases = [genome.bases(c, pos, len(allele)) for c, pos, allele, _ in sites.iter_rows()]
    sites = sites.with_columns(genome=pl.Series(bases, dtype=pl.String))
    wrong = ref.ne_missing(pl.col("genome"))
    swapped = sites.filter(wrong, alt == pl.col("genome")).height
    cause = f"THEIR REF ALLELE DISAGREES WITH {fasta}. The likely cause is another genome build"
    if swapped > 0.9 * sites.filter(wrong).height:
        cause += ", or else swapped alleles: the genome has their ALT"
    else:
        cause += ", and then the annotations of the other variants are wrong too"
    return leave_out(wrong, f"{cause}.").drop("genome")


def _call(sites: pl.DataFrame, model: GeneModel, genome: Genome, folder: Path, gff: Path) -> Path:
    contigs = {chrom: genome.contigs[chrom] for chrom in sites["chrom"].unique().sort()}
    vcf, genes, called = folder / "sites.vcf", folder / "genes.gff3", folder / "called.vcf.gz"
    with vcf.open("w") as file:
        file.writelines(sites_vcf_text(sites, contigs))
    if sites.is_empty():
        return vcf
    ends = pl.concat(features["chrom", "end"] for features in (model.transcripts, model.parts))
    for chrom, end in ends.group_by("chrom").max().iter_rows():
        if chrom in contigs and genome.bases(chrom, end, 1) is None:
            cause = f"a transcript ends at {chrom}:{end}, past the end of the FASTA's chromosome"
            raise InputError(gff, f"{cause}; the two files are likely of different genome builds")
    model.write(genes, contigs)
    # --force passes over the few transcripts of every real gene model whose phases do not add up.
    arguments = ["--local-csq", "--force", "-v", "0", "-f", genome.path, "-g", genes]
    child = subprocess.run(
        [sys.executable, "-P", "-c", _CSQ, *map(str, [*arguments, "-Oz1", "-o", called, vcf])],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env=os.environ | {"TMPDIR": str(folder)},
        check=False,
    )
    if child.returncode:
        said = child.stderr.decode(errors="replace").strip() or "it crashed, or ran out of memory"
        raise InputError(gff, f"bcftools csq could not use this gene model: {said[-500:]}")
    return called


def _with_names(rows: pl.DataFrame, model: GeneModel) -> pl.DataFrame:
    """Replace the keys that bcftools was given by the gene model's names and flags."""
    key, stable_id = (
        pl.col("line").cast(pl.String),
        pl.col("id").str.replace(r"^(gene|transcript|rna)[:-]", ""),
    )
    genes = model.genes.select(gene_key=key, gene="name", gene_id=stable_id)
    transcripts = model.transcripts.select(
        "biotype", *model.flags, transcript_key=key, transcript=stable_id
    ).unique("transcript_key")
    return (
        rows.drop("biotype")
        .rename({"gene": "gene_key", "transcript": "transcript_key"})
        .join(genes, on="gene_key", how="left", maintain_order="left")
        .join(transcripts, on="transcript_key", how="left", maintain_order="left")
        .drop("gene_key", "transcript_key")
        .with_columns(
            pl.col("label").fill_null("intergenic"),
            *(pl.col(flag).fill_null(False) for flag in model.flags),
        )
    )
