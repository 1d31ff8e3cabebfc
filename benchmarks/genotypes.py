"""What reading genotypes costs, beside a bare loop over the same VCF with cyvcf2."""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cyvcf2
import numpy as np
import pysam

from benchmarks.measuring import cpu_seconds

VARIANTS_PER_GENE = 40
GENE_LENGTH, MEAN_GENE_SPACING = 20_000, 130_000
SHARE_WITH_MISSING_CALLS, MISSING_RATE = 0.2, 0.002


def write_vcf(path: Path, people: int, variants: int, seed: int = 1) -> None:
    """A bgzipped VCF of chromosome 1, with the samples `P0`, `P1`, ..."""
    rng = np.random.default_rng(seed)
    names = "\t".join(f"P{person}" for person in range(people))
    header = (
        "##fileformat=VCFv4.2\n##contig=<ID=1,length=248956422>\n"
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">\n'
        f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{names}\n"
    )
    template = np.frombuffer(b"\t0/0" * people, np.uint8)
    counts = _allele_counts(rng, people, variants)
    with pysam.BGZFile(str(path), "wb1") as file:
        file.write(header.encode())
        for pos, count in zip(_positions(rng), counts, strict=False):
            line = template.copy()
            alleles = line[1::2]
            alleles[rng.choice(2 * people, count, replace=False)] = ord("1")
            if rng.random() < SHARE_WITH_MISSING_CALLS:
                missing = rng.integers(people, size=rng.binomial(people, MISSING_RATE))
                alleles[2 * missing] = alleles[2 * missing + 1] = ord(".")
            file.write(b"1\t%d\t.\tA\tG\t.\tPASS\t.\tGT%b\n" % (pos, line.tobytes()))


def _allele_counts(rng: np.random.Generator, people: int, variants: int) -> list[int]:
    """As in large exome studies, about half are singletons and 2% are commoner than 1%."""
    counts = np.arange(1, people + 1)
    rare = counts**-1.75
    neutral = 1 / counts
    shares = 0.96 * rare / rare.sum() + 0.04 * neutral / neutral.sum()
    return rng.choice(counts, variants, p=shares).tolist()


def _positions(rng: np.random.Generator) -> Iterator[int]:
    start = 100_000
    while True:
        yield from np.sort(start + rng.choice(GENE_LENGTH, VARIANTS_PER_GENE, replace=False))
        start += GENE_LENGTH + int(rng.exponential(MEAN_GENE_SPACING))


def read_only(path: Path) -> int:
    """The least that any user of cyvcf2 does. Returns the number of genotypes."""
    return sum(len(record.gt_types) for record in cyvcf2.VCF(str(path)))


def read_chunks(path: Path) -> int:
    from rvwarehouse.formats.genotypes import open_vcf

    source = open_vcf(path)
    return sum(len(chunk.values) for chunk in source.chunks(np.arange(len(source.samples)), ()))


def main(variants: int = 5000) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "exome.vcf.gz"
        write_vcf(path, 10, 10)
        read_chunks(path)  # imports are not what is measured
        for people in (10_000, 100_000):
            write_vcf(path, people, variants)
            bare, ours = (cpu_seconds(partial(read, path)) for read in (read_only, read_chunks))
            print(f"{people:>7,} people: loop {bare:.2f} s, reader {ours:.2f} s, {ours / bare:.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
