"""Genotype files, one module a format."""

from rvwarehouse.formats.genotypes.merlin import open_ped
from rvwarehouse.formats.genotypes.model import GenotypeChunk, GenotypeFile
from rvwarehouse.formats.genotypes.plink import open_plink
from rvwarehouse.formats.genotypes.vcf import open_vcf

__all__ = ["GenotypeChunk", "GenotypeFile", "open_ped", "open_plink", "open_vcf"]
