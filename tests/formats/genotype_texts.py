"""Small genotype files, and their chunks as something to compare."""

import numpy as np
import pysam

from rvwarehouse.formats.regions import parse_region

META = (
    "##fileformat=VCFv4.2\n"
    '##INFO=<ID=END,Number=1,Type=Integer,Description="">\n'
    '##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n'
    '##FORMAT=<ID=DS,Number=A,Type=Float,Description="">\n'
)


def write_vcf(folder, *records, samples="a b c", meta=""):
    """A record is `chrom pos ref alt format calls...`, or a whole line if it holds a tab."""
    lines = [f"#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT {samples}".strip().replace(" ", "\t")]
    for record in records:
        if "\t" not in record:
            chrom, pos, ref, alt, *rest = record.split(" ")
            record = "\t".join([chrom, pos, ".", ref, alt, ".", ".", ".", *rest])
        lines.append(record)
    path = folder / "g.vcf"
    path.write_text(META + meta + "\n".join(lines) + "\n")
    return path


def convert(vcf, form):
    """The same records as `vcf`, `vcf.gz` or `bcf`, with `+index` if asked."""
    suffix, _, index = form.partition("+")
    path = vcf.with_suffix(f".{suffix}")
    if suffix == "vcf.gz":
        pysam.tabix_compress(str(vcf), str(path))
    if suffix == "bcf":
        lines = [line for line in vcf.read_text().splitlines() if not line.startswith("#")]
        with pysam.VariantFile(vcf) as source:
            for contig in dict.fromkeys(line.split("\t")[0] for line in lines):
                source.header.contigs.add(contig)
            with pysam.VariantFile(path, "wb", header=source.header) as target:
                for record in source:
                    target.write(record)
    if index:
        pysam.tabix_index(str(path), preset=suffix[:3], csi=index == "csi")
    return path


def read(source, samples=None, regions=()):
    """Each variant's name and everyone's values, with None for missing."""
    rows = np.arange(len(source.samples)) if samples is None else np.array(samples, np.intp)
    found = []
    for chunk in source.chunks(rows, [parse_region(region) for region in regions]):
        assert chunk.variants["chrom"].n_unique() == 1
        assert (chunk.starts.dtype, chunk.people.dtype, chunk.values.dtype) == ("i8", "i4", "f4")
        assert (chunk.values != 0).all()
        for i, variant in enumerate(chunk.variants.select("chrom", "pos", "ref", "alt").rows()):
            own = slice(*chunk.starts[i : i + 2])
            assert (np.diff(chunk.people[own]) > 0).all()
            dense = np.zeros(len(rows))
            dense[chunk.people[own]] = chunk.values[own]
            values = [None if np.isnan(value) else value for value in dense.tolist()]
            found.append((":".join(map(str, variant)), values))
    return found
