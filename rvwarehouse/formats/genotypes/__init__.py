"""Genotype files, one module a format."""

from rvwarehouse.formats.genotypes.merlin import open_ped
from rvwarehouse.formats.genotypes.model import GenotypeChunk, GenotypeFile, Region
from rvwarehouse.formats.genotypes.plink import open_plink
from rvwarehouse.formats.genotypes.regions import parse_region
from rvwarehouse.formats.genotypes.vcf import open_vcf

__all__ = [
    "GenotypeChunk",
    "GenotypeFile",
    "Region",
    "open_ped",
    "open_plink",
    "open_vcf",
    "parse_region",
]
