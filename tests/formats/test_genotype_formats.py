"""PLINK and Merlin files, and that every format gives the same genotypes."""

import numpy as np
import pgenlib
import pyarrow as pa
import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats.genotypes import open_ped, open_plink, open_vcf
from rvwarehouse.formats.pedigree import read_pedigree
from tests.formats.genotype_texts import convert, read, write_vcf

PEOPLE = [f"p{i}" for i in range(9)]
SITES = [("1", 10 * i, "A", "G") for i in range(1, 9)] + [("X", 5, "CA", "C")]
COUNTS = np.random.default_rng(1).choice([0, 0, 1, 2, -9], (len(SITES), len(PEOPLE)))


def write_bed(folder, sites=SITES):
    bits = np.zeros((len(sites), 12), np.uint8)
    bits[:, :9] = np.vectorize({2: 0, -9: 1, 1: 2, 0: 3}.get)(COUNTS[: len(sites)])
    packed = (bits.reshape(len(sites), -1, 4) << [0, 2, 4, 6]).sum(axis=2).astype(np.uint8)
    (folder / "g.bed").write_bytes(b"l\x1b\x01" + packed.tobytes())
    (folder / "g.bim").write_text("".join(f"{c} . 0 {p} {a} {r}\n" for c, p, r, a in sites))
    (folder / "g.fam").write_text("".join(f"f {name} 0 0 2 -9\n" for name in PEOPLE))
    return folder / "g.bed"


def write_lists(folder, sites):
    rows = "".join(f"{c}\t{p}\t.\t{r}\t{a}\n" for c, p, r, a in sites)
    (folder / "g.pvar").write_text("##reference=hg38\n#CHROM\tPOS\tID\tREF\tALT\n" + rows)
    (folder / "g.psam").write_text("#IID\tSEX\n" + "".join(f"{name}\tM\n" for name in PEOPLE))
    return folder / "g.pgen"


def write_pgen(folder):
    path = write_lists(folder, SITES)
    with pgenlib.PgenWriter(bytes(path), len(PEOPLE), len(SITES), False) as writer:
        writer.append_biallelic_batch(COUNTS.astype(np.int8))
    return path


def write_merlin(folder, ped, dat):
    (folder / "g.ped").write_text(ped)
    (folder / "g.dat").write_text(dat)
    return folder / "g.ped", folder / "g.dat"


def open_as(folder, form):
    if form in ("bed", "pgen"):
        return open_plink((write_bed if form == "bed" else write_pgen)(folder))
    if form == "ped":
        spellings = [{0: f"{r} {r}", 1: f"{a}/{r}", 2: f"{a} {a}", -9: "0 0"} for *_, r, a in SITES]
        rows = (" ".join(map(dict.get, spellings, counts)) for counts in COUNTS.T)
        ped = "".join(f"f {name} 0 0 1 {row}\n" for name, row in zip(PEOPLE, rows, strict=True))
        return open_ped(
            *write_merlin(folder, ped, "".join("M {}:{}:{}:{}\n".format(*s) for s in SITES))
        )
    calls = np.vectorize({0: "0/0", 1: "0/1", 2: "1/1", -9: "./."}.get)(COUNTS)
    records = (" ".join(map(str, [*s, "GT", *row])) for s, row in zip(SITES, calls, strict=True))
    return open_vcf(convert(write_vcf(folder, *records, samples=" ".join(PEOPLE)), form))


@pytest.mark.parametrize("form", ["vcf", "vcf.gz+tbi", "bcf+csi", "bed", "pgen", "ped"])
def test_every_format_gives_the_same(tmp_path, form):
    source = open_as(tmp_path, form)
    expected = [
        (":".join(map(str, site)), [None if count < 0 else count for count in counts])
        for site, counts in zip(SITES, COUNTS, strict=True)
    ]
    assert source.samples["id"].to_list() == PEOPLE
    assert read(source) == expected
    some = [(name, values[1::3]) for name, values in [*expected[1:4], expected[-1]]]
    assert read(source, [1, 4, 7], ["X", "1:20-35", "chr1:30-40"]) == some


def test_a_file_set_is_found_by_any_name(tmp_path):
    write_bed(tmp_path)
    assert open_plink(tmp_path / "g").paths[0].name == "g.bed"
    write_pgen(tmp_path)
    for name, genotypes in {"g": "g.pgen", "g.psam": "g.pgen", "g.fam": "g.bed"}.items():
        assert open_plink(tmp_path / name).paths[0].name == genotypes
    assert open_plink(tmp_path / "g.bim").samples.row(0) == ("p0", "f", None, None, 2)
    assert open_plink(tmp_path / "g").samples.row(0) == ("p0", None, None, None, 1)
    (tmp_path / "g.fam").unlink()
    with pytest.raises(InputError, match=r"g\.fam: no such file, and g\.bed needs it"):
        open_plink(tmp_path / "g.bed")


def test_a_compressed_pvar(tmp_path):
    plain = read(open_plink(write_pgen(tmp_path)))
    text = tmp_path / "g.pvar"
    (tmp_path / "g.pvar.zst").write_bytes(pa.compress(text.read_bytes(), "zstd", asbytes=True))
    text.unlink()
    source = open_plink(tmp_path / "g")
    assert (read(source), source.build) == (plain, "GRCh38")


def test_pgen_dosages(tmp_path):
    path = write_lists(tmp_path, SITES[:2])
    with pgenlib.PgenWriter(bytes(path), 9, 2, False, dosage_present=True) as writer:
        writer.append_dosages(np.array([0.25, -9, 1.5, *[0] * 6], np.float32))
        writer.append_biallelic(np.ones(9, np.int8))
    source = open_plink(path)
    assert read(source)[0][1][:4] == [0.25, None, 1.5, 0]
    assert next(source.chunks(np.arange(9), ())).variants["is_dosage"].to_list() == [True, False]


def test_pgen_with_three_alleles(tmp_path):
    path = write_lists(tmp_path, [("1", 5, "A", "G,T"), ("1", 6, "A", "C")])
    with pgenlib.PgenWriter(bytes(path), 9, 2, False, allele_ct_limit=3) as writer:
        writer.append_alleles(np.array([1, 2, 2, 2, -9, -9, *[0] * 12], np.int32), allele_ct=3)
        writer.append_biallelic(np.ones(9, np.int8))
    assert read(open_plink(path), [0, 1, 2]) == [
        ("1:5:A:G", [1, 0, None]),
        ("1:5:A:T", [1, 2, None]),
        ("1:6:A:C", [1, 1, 1]),
    ]


def test_pseudo_autosomal_codes_join_x_and_unplaced_sites_are_counted(tmp_path):
    sites = [(0, 0, "A", "G"), (23, 50, "A", "G"), (24, 5, "A", "0"), (25, 7, "A", "G")]
    source = open_plink(write_bed(tmp_path, sites))
    assert [name for name, _ in read(source)] == ["X:7:A:G", "X:50:A:G"]
    assert sum(source.log.set_aside.values()) == 2


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("g.bim", b"1 . 0 10 G A\n", b"", "30 bytes, not 27: g.bim lists 8 variants"),
        ("g.fam", b"f p0 0 0 2 -9\n", b"", "g.fam 8 samples"),
        ("g.fam", b"p1", b"p0", "line 2: the sample ID 'p0' is repeated"),
        ("g.fam", b"p1 0", b"p1", "line 2: expected 6 columns, not 5"),
        ("g.bim", b" 20 ", b" 2 ", "line 2: the file is not sorted"),
        ("g.bim", b" 20 ", b" x ", "line 2: 'x' is not a position"),
        ("g.bim", b" 20 G", b" 20", "line 2: 5 columns, not 6"),
        ("g.bed", b"l\x1b", b"1\t", "not a PLINK genotype file"),
        ("g.psam", b"p0\tM\n", b"", "holds 9 variants and 9 samples, but"),
    ],
)
def test_a_bad_file_set_is_refused(tmp_path, name, old, new, cause):
    write_bed(tmp_path)
    write_pgen(tmp_path)
    path = tmp_path / name
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    with pytest.raises(InputError, match=cause):
        open_plink(path)


def test_a_cut_pgen_is_refused(tmp_path):
    path = write_pgen(tmp_path)
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(InputError, match="corrupt or truncated"):
        read(open_plink(path))


def test_a_bed_shows_that_its_fam_has_lost_a_line(tmp_path):
    """Nine or ten samples take the same number of bytes, but the spare bits are then in use."""
    path = write_bed(tmp_path)
    data = np.frombuffer(path.read_bytes(), np.uint8).copy()
    data[5::3] |= 0b1100
    path.write_bytes(data.tobytes())
    with pytest.raises(InputError, match="more samples"):
        open_plink(path)


def test_a_pedigree(tmp_path):
    ped = "f a 0 0 1 2 -9 ? ? 1.5\nf b 0 0 F 1 x ? ? -99.999\n\nf c a b 0 0 1e2 ? ? NA\nend\n"
    pedigree = read_pedigree(*write_merlin(tmp_path, ped, "A CAD\nT LDL\nS2\nC AGE\nE END\n"))
    assert pedigree.samples.rows()[1:] == [("b", "f", None, None, 2), ("c", "f", "a", "b", None)]
    assert pedigree.traits.to_dict(as_series=False) == {"CAD": [2, 1, None], "LDL": [-9, None, 100]}
    assert pedigree.covariates["AGE"].to_list() == [1.5, None, None]
    assert not pedigree.has_markers


def test_an_affection_of_0_and_1_keeps_its_controls(tmp_path):
    pedigree = read_pedigree(*write_merlin(tmp_path, "f a 0 0 1 0\nf b 0 0 1 1\n", "A CAD\n"))
    assert pedigree.traits["CAD"].to_list() == [0, 1]
    assert "1 is taken for a case" in pedigree.warnings[0]


def test_markers_without_alleles_in_their_names(tmp_path):
    ped = "f a 0 0 1 0 0 C C\nf b 0 0 1 t g C 0\nf c 0 0 1 G G A C\n"
    source = open_ped(*write_merlin(tmp_path, ped, "M 1:9\nM 1:5\n"))
    assert read(source) == [("1:5:C:A", [0, None, 1]), ("1:9:T:G", [None, 1, 2])]
    assert "first allele" in source.log.warnings[0]


@pytest.mark.parametrize(
    ("fields", "dat", "cause"),
    [
        ("1,5", "T LDL", "ped, line 1: LDL is '1,5', not a number"),
        ("3", "A CAD", "CAD is '3'"),
        ("1 2", "T LDL", "7 fields .* implies 6"),
        ("1 2", "T LDL\nC LDL", "dat, line 2: the name 'LDL' is repeated"),
        ("1", "Q LDL", "dat, line 1: expected a type"),
        ("1", "T LDL", "no markers"),
        ("A A", "M rs1", "'rs1' has no position"),
        ("A T", "M 1:5:A:G", "allele 'T', not A or G"),
        ("1 2", "M 1:5", "allele '1', not bases"),
    ],
)
def test_a_bad_pedigree_is_refused(tmp_path, fields, dat, cause):
    paths = write_merlin(tmp_path, f"f a 0 0 1 {fields}\n", dat)
    with pytest.raises(InputError, match=cause):
        (read_pedigree(*paths), read(open_ped(*paths)))


def test_the_simulated_study_is_the_same_in_its_ped_and_its_vcf(cases):
    folder = cases / "simulated"
    ped = open_ped(folder / "study1.geno.ped.gz", folder / "study1.geno.dat")
    vcf = open_vcf(folder / "study1.vcf.gz")
    assert ped.samples["id"][1:].to_list() == vcf.samples["id"].to_list()
    assert read(ped, range(1, len(ped.samples))) == read(vcf)
