"""The demo's variants as VEP would annotate them, with LOFTEE and AlphaMissense."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from rvwarehouse.simulation.demo_genes import FRAMESHIFT, MISSENSE, STOP

_HEADER = """\
##fileformat=VCFv4.2
##source=rvw demo (SIMULATED: VEP did not write this, and its IDs and scores are not real)
##VEP="v110" assembly="GRCh37.p13"
##INFO=<ID=CSQ,Number=.,Type=String,Description="Consequence annotations from Ensembl VEP. \
Format: Allele|Consequence|SYMBOL|Gene|Feature_type|Feature|CANONICAL|LoF|am_pathogenicity">
#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO
"""
_FIRST_ID = 90_000_000_001  # far above Ensembl's own


def vep_vcf(variants: pl.DataFrame, rng: np.random.Generator) -> str:
    genes = variants["gene"].unique(maintain_order=True)
    numbers = {gene: _FIRST_ID + 2 * index for index, gene in enumerate(genes)}
    records = (
        "{chrom}\t{pos}\t{id}\t{ref}\t{alt}\t.\t.\tCSQ={csq}\n".format(
            **row, id=row["rsid"] or ".", csq=",".join(_entries(row, numbers[row["gene"]], rng))
        )
        for row in variants.iter_rows(named=True)
    )
    return _HEADER + "".join(records)


def _entries(row: dict[str, Any], number: int, rng: np.random.Generator) -> Iterator[str]:
    """One for the canonical transcript, and one for another that skips some exons."""
    consequence, harmful = row["consequence"], row["effect"] != 0
    allele = row["alt"] if len(row["ref"]) == len(row["alt"]) else row["alt"][1:] or "-"
    loftee = score = ""
    if consequence in (STOP, FRAMESHIFT):
        loftee = "HC" if harmful or rng.random() < 0.8 else "LC"
    if consequence == MISSENSE:
        score = f"{rng.beta(9, 2) if harmful else rng.beta(1.5, 6):.4f}"
    gene = f"{row['gene']}|ENSG{number}|Transcript"
    yield f"{allele}|{consequence}|{gene}|ENST{number}|YES|{loftee}|{score}"
    if rng.random() < 0.3:
        consequence, loftee = "intron_variant", ""
    yield f"{allele}|{consequence}|{gene}|ENST{number + 1}||{loftee}|"
