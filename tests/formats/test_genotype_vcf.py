import os

import numpy as np
import pytest

from benchmarks import genotypes as benchmark
from rvwarehouse.errors import InputError, UsageError
from rvwarehouse.formats.genotypes import chunking, open_vcf
from rvwarehouse.formats.regions import Region, parse_region
from tests.formats.genotype_texts import convert, read, write_vcf

GOOD = "1 5 A G GT 0/0 0/1 1/1"
FORMS = ["vcf", "vcf.gz", "vcf.gz+tbi", "vcf.gz+csi", "bcf", "bcf+csi"]
text_and_binary = pytest.mark.parametrize("form", ["vcf", "bcf"])


@pytest.fixture(autouse=True)
def _nothing_is_printed(capfd):
    yield
    assert capfd.readouterr() == ("", "")


@text_and_binary
def test_calls_count_alt_alleles(tmp_path, form):
    path = write_vcf(
        tmp_path,
        "chr1 5 a g GT 1|0 ./1 1/.",
        "chr1 6 CAA CA,*,<DEL>,TAA GT 1/4 2/4 1/1",
        "chr1 7 A . GT 0/0 0/0 0/1",
        "chrX 5 A G GT 1 0/1 .",
        "chrY 5 A G GT 1 0 .",
    )
    source = open_vcf(convert(path, form))
    assert read(source) == [
        ("1:5:A:G", [1, None, None]),
        ("1:6:CA:C", [1, 0, 2]),
        ("1:6:C:T", [1, 1, 0]),
        ("X:5:A:G", [2, 1, None]),
        ("Y:5:A:G", [2, 0, None]),
    ]
    assert source.log.set_aside == {
        "* alleles (inside a deletion)": 1,
        "symbolic alleles (not written as bases)": 1,
        "sites with only one allele named": 1,
    }


@text_and_binary
def test_dosages(tmp_path, form):
    path = write_vcf(
        tmp_path,
        "1 5 A G GT:DS 0/0:0.25 0/1:. 1/1:2.001",
        "1 6 A G,T GT:DS 0/0:0.5,0 ./. 1/2:1,0.75",
        "1 7 A G,T GT:DS 0/0 0/0 0/0",
        "1 8 A G GT 0/0 0/1 0/0",
        "X 5 A G GT:DS 1:0.75 0/1:0.75 .:1.5",
    )
    source = open_vcf(convert(path, form), dosage="DS")
    assert [values for _, values in read(source)] == [
        [0.25, None, 2],
        [0.5, None, 1],
        [0, None, 0.75],
        [None] * 3,
        [None] * 3,
        [0, 1, 0],
        [1.5, 0.75, 1.5],
    ]
    assert source.log.warnings == ["Sites that have no dosages are read from GT: 1."]
    chunk = next(source.chunks(np.arange(3), ()))
    assert chunk.variants["is_dosage"].to_list() == [True] * 5 + [False]


def test_dosages_are_used_where_there_are_no_calls(tmp_path):
    path = write_vcf(tmp_path, "1 5 A G DS 0 0.5 2")
    source = open_vcf(path)
    assert read(source) == [("1:5:A:G", [0, 0.5, 2])]
    assert "no GT field" in source.log.warnings[0]
    with pytest.raises(InputError, match="no FORMAT field EC, only DS, GT"):
        open_vcf(path, dosage="EC")


def test_failed_sites_are_kept_and_repeats_are_not(tmp_path):
    failed = "1\t6\trs1;rs2\tA\tG,T\t.\tLowQual\tX=y\tGT:ZZ\t0/1:?\t0/2\t0/0"
    repeats = ["1 5 AT GT GT 1/1 1/1 1/1", "1 5 G A GT 1/1 1/1 1/1"]
    source = open_vcf(write_vcf(tmp_path, GOOD, *repeats, failed))
    (chunk,) = source.chunks(np.arange(3), ())
    assert chunk.variants["rsid"].to_list() == [None, "rs1", "rs2"]
    assert chunk.values.tolist() == [1, 2, 1, 1]
    assert source.log.set_aside == {"repeats of an earlier variant": 2}
    assert "1:5:A:G" in source.log.warnings[0]
    assert "fail FILTER are kept: 1" in source.log.warnings[1]


@pytest.mark.parametrize("form", FORMS)
def test_regions_give_each_variant_once_in_order(tmp_path, form):
    sites = ["chr2 8 ATTTTT A", "chr2 10 A G", "chr2 12 A G", "chr2 30 A G", "chrX 7 A G"]
    path = convert(write_vcf(tmp_path, *(f"{site} GT 0/0 0/1 0/0" for site in sites)), form)
    source = open_vcf(path)
    found = read(source, regions=["23", "2:10-30", "chr2:9-12", "2:13-20", "5", "2:40-50"])
    assert [name for name, _ in found] == ["2:10:A:G", "2:12:A:G", "2:30:A:G", "X:7:A:G"]
    assert source.log.warnings == ["No variant lies in 3 regions: 2:13-20, 5, 2:40-50"]
    assert [name for name, _ in read(source, regions=["2:8", "2:12"])] == [
        "2:8:ATTTTT:A",
        "2:12:A:G",
    ]


def test_an_index_is_used_unless_it_is_old(tmp_path):
    path = convert(write_vcf(tmp_path, GOOD, "2 5 A G GT 0/0 0/x 0/0"), "vcf.gz+tbi")
    with pytest.raises(InputError, match=r"gz: the record at 2:5 has a malformed"):
        read(open_vcf(path), regions=["2"])
    os.utime(f"{path}.tbi", (0, 0))
    source = open_vcf(path)
    assert len(read(source, regions=["1"])) == 1
    assert "older than its file" in source.log.warnings[0]


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ("1 4 A G GT 0/0 0/0 0/0", "not sorted: 1:4 follows 1:5"),
        ("1 6 A G GT 0/0 0/0", "11 columns, but the header has 12"),
        ("1 6 A G GT 0/0 0/0 0/0 0/1", "13 columns"),
        ("new 6 A G GT 0/0 0/x 0/0", "NEW:6 has a malformed genotype"),
        ("1 6 A G GT 0/0  0/0", "malformed genotype"),
        ("1 6e3 A G GT 0/0 0/0 0/0", "a position, not '1' and '6e3'"),
        ("1 6 A G GT 0/0 0/2 0/0", "gives b allele 2"),
        ("1 6 A G GT 0/0 0/0 0/1/1", "gives c more than two alleles"),
        ("X 6 A G DS:GT 1 1 0", "has a GT field that cannot be read"),
        ("1 6 A G GT:DS 0/1: 0/0:0 0/0:0", "has a field DS that does not hold decimal numbers"),
        ("1 6 A G DS:GQ 1:3 0:3 :3", "has a field DS that does not hold decimal numbers"),
        ("1 6 A G GQ 1 1 1", "has no DS field"),
        ("1 6 A G DS 0 2.5 1", "gives b the dosage 2.5, outside 0 to 2"),
        ("1 6 A G DS 0 0 -1", "gives c the dosage -1"),
        ("1 6 A G DS 0 0 inf", "gives c the dosage inf"),
        ("X 6 A G GT:DS 1:2 0:0 0:0", "outside 0 to 1"),
        ("1 6 A G DS 0,5 0 0", "2 values of DS a person, and 1 in ALT"),
    ],
)
def test_a_bad_record_is_named(tmp_path, record, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(open_vcf(write_vcf(tmp_path, GOOD, record), dosage="DS"))
    assert caught.value.line == 7


@text_and_binary
def test_a_chromosome_may_not_come_back(tmp_path, form):
    path = write_vcf(tmp_path, GOOD, "2 5 A G GT 0/0 0/0 0/0", "chr1 9 A G GT 0/0 0/0 0/0")
    with pytest.raises(InputError, match="chromosome 1 comes back"):
        read(open_vcf(convert(path, form)))


@pytest.mark.parametrize(
    ("samples", "cause"),
    [("a b a", "sample ID 'a' is repeated"), ("", "no samples"), ("a", "no variants")],
)
def test_a_useless_header_is_refused(tmp_path, samples, cause):
    with pytest.raises(InputError, match=cause):
        open_vcf(write_vcf(tmp_path, samples=samples))


@pytest.mark.parametrize("form", FORMS)
def test_a_cut_file_is_refused(tmp_path, form):
    path = convert(write_vcf(tmp_path, GOOD), form)
    path.write_bytes(path.read_bytes()[: -3 if form == "vcf" else -28])
    with pytest.raises(InputError, match="truncated"):
        read(open_vcf(path), regions=["1"])


@pytest.mark.parametrize("form", FORMS[1:])
def test_damage_in_the_middle_is_refused(tmp_path, form):
    calls = " ".join(["0/1"] * 500)
    records = (f"1 {pos} A G GT {calls}" for pos in range(1, 400))
    path = convert(write_vcf(tmp_path, *records, samples=" ".join(map(str, range(500)))), form)
    data, written = bytearray(path.read_bytes()), path.stat().st_mtime
    data[-100:-90] = b"\xff" * 10
    path.write_bytes(data)
    os.utime(path, (written, written))
    with pytest.raises(InputError, match="corrupt"):
        read(open_vcf(path), regions=["1"])


@pytest.mark.parametrize("form", ["vcf.gz+tbi", "bcf+csi"])
def test_a_damaged_index_is_refused(tmp_path, form):
    path = convert(write_vcf(tmp_path, GOOD), form)
    path.with_name(f"{path.name}.{form[-3:]}").write_text("nonsense")
    with pytest.raises(InputError, match="index"):
        read(open_vcf(path), regions=["1"])


@pytest.mark.parametrize("form", ["vcf.gz+tbi", "bcf+csi"])
def test_a_name_like_a_url_is_a_local_file(tmp_path, monkeypatch, form):
    folder = tmp_path / "data:,x"
    folder.mkdir()
    path = convert(write_vcf(folder, GOOD), form)
    monkeypatch.chdir(tmp_path)
    assert read(open_vcf(f"data:,x/{path.name}"), regions=["1"]) == [("1:5:A:G", [0, 1, 2])]
    with pytest.raises(InputError, match="no such file"):
        open_vcf("data:,absent")


def test_a_file_saved_on_windows(tmp_path):
    path = write_vcf(tmp_path, GOOD)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n") + b"\r\n")
    assert read(open_vcf(path)) == [("1:5:A:G", [0, 1, 2])]


@pytest.mark.parametrize(
    ("meta", "build"),
    [
        ("##reference=file:///ref/human_g1k_v37.fasta\n", "GRCh37"),
        ("##reference=hg19.fa\n##contig=<ID=chrX,length=156040895>\n", "GRCh38"),
        ("##reference=hg19.fa\n##contig=<ID=1,assembly=gnomAD_GRCh38>\n", "GRCh38"),
        ("##reference=/ref/human_b37_decoy.fa\n", "GRCh37"),
        ("##reference=/hg19_to_hg38/lifted.fa\n", None),
        ("##reference=/jobs/9fb37c/genome.fa\n", None),
        ("##contig=<ID=1,length=1000>\n", None),
    ],
)
def test_the_build(tmp_path, meta, build):
    assert open_vcf(write_vcf(tmp_path, GOOD, meta=meta)).build == build


def test_chunks_are_bounded(tmp_path, monkeypatch):
    benchmark.write_vcf(tmp_path / "g.vcf.gz", 50, 600, seed=1)
    source = open_vcf(tmp_path / "g.vcf.gz")
    assert [len(chunk.variants) for chunk in source.chunks(np.arange(50), ())] == [512, 88]
    whole = read(source)
    monkeypatch.setattr(chunking, "CHUNK_VALUES", 100)
    assert max(len(chunk.values) for chunk in source.chunks(np.arange(50), ())) <= 100
    assert read(source) == whole


def test_regions_as_typed():
    assert parse_region("chrX") == Region("X")
    assert parse_region(" 19:1,000-2,000") == Region("19", 1000, 2000)
    assert parse_region("1:5") == Region("1", 5, 5)
    for text in ("1:9-5", "1:a", ""):
        with pytest.raises(UsageError):
            parse_region(text)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_accents_in_other_fields_change_nothing(tmp_path, encoding):
    path = write_vcf(tmp_path, "1\t5\t.\tA\tG\t.\t.\tNOTE=?\tGT\t0/0\t0/0\t0/1")
    path.write_bytes(path.read_bytes().replace(b"?", "Ménière".encode(encoding)))
    assert read(open_vcf(path)) == [("1:5:A:G", [0, 0, 1])]
