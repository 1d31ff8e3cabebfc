"""BCF as htslib writes it, against the same records as text, and with its bytes changed."""

import gzip
import re
import shutil

import numpy as np
import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats.genotypes import open_vcf
from tests.formats.genotype_texts import convert, read, write_vcf
from tests.ld_files import write_bgzf

PEOPLE = 300
CALLS = b"\x21\x02\x04\x02\x02\x04\x04"  # two small integers each, for 0/1 0/0 1/1
DOSAGES = b"\x15\x00\x00\x80\x3f"  # one float each, and the first is 1


@pytest.fixture(scope="module")
def long_vcf(tmp_path_factory):
    """Several blocks and bins, with deletions that reach from one bin into the next."""
    rng, records = np.random.default_rng(1), []
    for chrom in ("chr2", "chr1"):
        for pos in np.unique([*rng.integers(1, 600_000, 400), 16_384, 16_385, 131_072]):
            dosages = " ".join(f"{x:.3f}" for x in rng.uniform(0, 2, PEOPLE))
            records.append(f"{chrom} {pos} {'A' * rng.choice([1, 1, 3000])} G DS {dosages}")
    samples = " ".join(map(str, range(PEOPLE)))
    vcf = write_vcf(tmp_path_factory.mktemp("long"), *records, samples=samples)
    return vcf, convert(vcf, "bcf+csi")


def test_an_index_finds_what_a_scan_of_the_text_does(long_vcf):
    vcf, bcf = long_vcf
    everything = read(open_vcf(vcf), samples=[0, 7])
    starts = [1, 16_384, 16_385, 131_072, 131_073, *range(50_000, 700_000, 45_678)]
    for chrom, start in zip("12" * 10, starts, strict=True):
        inside = [
            (name, values)
            for name, values in everything
            if name[0] == chrom and start <= int(name.split(":")[1]) <= start + 20_000
        ]
        assert read(open_vcf(bcf), [0, 7], [f"{chrom}:{start}-{start + 20_000}"]) == inside


def test_another_version_is_refused(tmp_path):
    bcf = convert(write_vcf(tmp_path, "X 5 A G GT 0/1 1 0"), "bcf")
    write_bgzf(bcf, b"BCF\2\1" + gzip.decompress(bcf.read_bytes())[5:])
    with pytest.raises(InputError, match=r"this is BCF 2\.1, and only 2\.2 is read"):
        open_vcf(bcf)


def test_the_index_of_another_file_is_refused(long_vcf, tmp_path):
    bcf = convert(write_vcf(tmp_path, "2 5 A G GT 0/1 0/0 1/1"), "bcf")
    shutil.copy(f"{long_vcf[1]}.csi", f"{bcf}.csi")
    with pytest.raises(InputError, match="index"):
        read(open_vcf(bcf), regions=["2"])


@pytest.mark.parametrize("numbered", [True, False])
@pytest.mark.parametrize("dosage", [None, "DS"])
def test_wide_numbers_long_texts_and_many_keys(tmp_path, dosage, numbered):
    meta = "".join(f'##INFO=<ID=K{i},Number=1,Type=Float,Description="">\n' for i in range(200))
    meta += '##FORMAT=<ID=FT,Number=1,Type=String,Description="a,IDX=1">\n'
    meta += '##FILTER=<ID=low,Description="">\n'
    alts = ",".join("A" + "C" * length for length in range(1, 140))
    vcf = write_vcf(
        tmp_path,
        f"1 5 A {alts} GT:FT 0/139 70|. ./.:{'x' * 40}",
        "1\t6\trs1\tA\tG\t3\tlow\tK199=1\tGT:FT:DS\t0/1:x:0.5\t1:y\t.:z:2",
        "1 7 A G GT:DS 0/1 0/0 1/1",
        meta=meta,
    )
    bcf = convert(vcf, "bcf")
    if not numbered:  # older writers leave the numbers to the order of the lines
        data = gzip.decompress(bcf.read_bytes())
        end = 9 + int.from_bytes(data[5:9], "little")
        header = re.sub(rb",IDX=\d+>", b">", data[9:end])
        bcf.write_bytes(data[:5] + len(header).to_bytes(4, "little") + header + data[end:])
    text, binary = open_vcf(vcf, dosage=dosage), open_vcf(bcf, dosage=dosage)
    assert read(binary) == read(text)
    assert binary.log.warnings == text.log.warnings
    assert "fail FILTER are kept: 1." in " ".join(binary.log.warnings)


@pytest.mark.parametrize(
    ("old", "new", "dosage", "cause"),
    [
        (CALLS, b"\x27" + CALLS[1:], None, "has a GT field that cannot be read"),
        (CALLS, b"\x24" + CALLS[1:], None, "is corrupt: a value has the unknown type 4"),
        (CALLS, b"\xe3" + CALLS[1:], None, "is corrupt: its values do not fit its length"),
        (DOSAGES, b"\x13" + DOSAGES[1:], "DS", "has a field DS that does not hold decimal"),
        (DOSAGES, b"\x47" + DOSAGES[1:], "DS", "has a field DS that does not hold decimal"),
        (b"\x03\x00\x00\x02", b"\x02\x00\x00\x02", None, "is corrupt: it has 2 of 3 samples"),
        (b"\x17A\x17G", b"\x11A\x17G", None, "is corrupt: its ID or an allele is not text"),
    ],
)
def test_a_malformed_record_is_named(tmp_path, old, new, dosage, cause):
    bcf = convert(write_vcf(tmp_path, "1 5 A G GT:DS 0/1:1 0/0:0 1/1:2"), "bcf")
    data = gzip.decompress(bcf.read_bytes())
    assert data.count(old) == 1
    write_bgzf(bcf, data.replace(old, new))
    with pytest.raises(InputError, match=f"g.bcf: the record at 1:5 {cause}"):
        read(open_vcf(bcf, dosage=dosage))
