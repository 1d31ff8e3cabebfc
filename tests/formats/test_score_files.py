"""CADD, REVEL, AlphaMissense, gnomAD and BED files, streamed and through an index."""

import gzip
import os
import random
import zipfile
from pathlib import Path

import polars as pl
import pysam
import pytest

from rvwarehouse.errors import InputError, UnknownNameError
from rvwarehouse.formats.annotations import score_lines
from rvwarehouse.formats.annotations.model import TEXT_COLUMNS, ReadOptions
from rvwarehouse.formats.annotations.scores import read_scores
from rvwarehouse.formats.variants import ALLELE_COLUMNS, parse_variants, variant_name

CADD = "##CADD GRCh38-v1.7 (c) its authors\n#Chrom\tPos\tRef\tAlt\tRawScore\tPHRED\n"
REVEL = """\
chr,hg19_pos,grch38_pos,ref,alt,aaref,aaalt,REVEL,Ensembl_transcriptid
1,100,1100,G,A,T,M,0.2,ENST1
1,100,1100,G,A,T,I,0.7,ENST2
1,100,1100,G,C,T,M,0.4,ENST1
1,200,.,C,T,A,V,0.9,ENST3
"""


def tabbed(*rows):
    return "".join("\t".join(row.split()) + "\n" for row in rows)


def gnomad(*rows, maximum="AF_grpmax", suffix=""):
    fields = [
        (f"AC{suffix}", "A", "Integer"), (f"AN{suffix}", "1", "Integer"),
        (f"AF{suffix}", "A", "Float"), (maximum, "A", "Float"), ("AF_afr", "A", "Float"),
        ("AF_nfe", "A", "Float"), ("nhomalt", "A", "Integer"), ("lcr", "0", "Flag"),
    ]  # fmt: skip
    return (
        '##fileformat=VCFv4.2\n##FILTER=<ID=AC0,Description="">\n'
        "##contig=<ID=chr1,length=248956422>\n"
        + "".join(f'##INFO=<ID={k},Number={n},Type={t},Description="">\n' for k, n, t in fields)
        + tabbed("#CHROM POS ID REF ALT QUAL FILTER INFO", *rows)
    )


@pytest.fixture
def write(tmp_path):
    def write(text, name="scores.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def indexed(path, **settings):
    settings = settings or {"seq_col": 0, "start_col": 1, "end_col": 1}
    return Path(pysam.tabix_index(str(path), force=True, keep_original=True, **settings))


def load(path, sites, *columns, **options):
    """The file, and the values of `columns` by variant."""
    file = read_scores(
        path, ReadOptions(build=options.get("build"), columns=options.get("add", ()))
    )
    rows = pl.concat(file.chunks(parse_variants(sites)))
    assert rows.columns[:11] == [*ALLELE_COLUMNS, *TEXT_COLUMNS]
    assert file.follows_sites
    assert rows["gene"].is_null().all()
    found = {name: tuple(rest) for name, *rest in rows.select(variant_name(), *columns).rows()}
    assert len(found) == len(rows)
    return file, found


def dense_cadd(positions, chroms=("chr1", "chrX")):
    rows = (f"{c}\t{p}\tA\t{b}\t0.5\t{p % 40}\n" for c in chroms for p in positions for b in "CGT")
    return CADD + "".join(rows)


def test_cadd_finds_indels_and_swapped_variants(write):
    rows = tabbed("1 100 GAC G 1 10", "1 100 G GT 2 20", "1 100 G A 3 30", "1 7 C T 4 40")
    sites = ["1:100:GAC:G", "1:100:G:GT", "1:100:G:GAC", "1:7:T:C"]
    file, found = load(write(CADD + rows), sites, "cadd_phred", "cadd_raw")
    assert found == {"1:100:GAC:G": (10, 1), "1:100:G:GT": (20, 2), "1:7:T:C": (40, 4)}
    assert (file.format, file.release, file.build) == ("cadd", "v1.7", "GRCh38")
    [warning] = file.warnings
    assert "1 variant matched with REF and ALT swapped" in warning


@pytest.mark.parametrize("text", [CADD, REVEL, gnomad(), "1\t5\t9\n"])
@pytest.mark.parametrize("sites", [[], ["9:1:A:C"]])
def test_no_match_gives_an_empty_frame(write, text, sites):
    assert load(write(text), sites)[1] == {}


def test_another_build_is_named(write):
    path = write(dense_cadd(range(1, 50)))
    file, _ = load(path, [f"1:{p}:{'C:T' if p % 2 else 'A:T'}" for p in range(1, 41)])
    assert "ANOTHER GENOME BUILD" in file.warnings[0]
    assert "20 of the 40" in file.warnings[0]
    file, _ = load(path, ["1:45:C:T", "1:46:AT:A", *(f"1:{p}:A:T" for p in range(1, 41))])
    assert "BUILD" not in file.warnings[0]
    assert "1 of the 42" in file.warnings[0]


def test_revel_builds(write):
    path = write(REVEL)
    file, found = load(path, ["1:1100:G:A", "1:1100:G:C"], "revel")
    assert found == {"1:1100:G:A": (0.7,), "1:1100:G:C": (0.4,)}
    assert "read as GRCh38" in file.warnings[0]
    sites = ["1:1100:G:A", "1:200:C:T"]
    with pytest.raises(InputError, match="choose one with --build"):
        load(path, sites)
    file, found = load(path, sites, "revel", "revel_aaalt", build="GRCh37", add=("aaalt",))
    assert (file.build, found) == ("GRCh37", {"1:200:C:T": (0.9, "V")})


def test_revel_indexed_on_the_other_build_is_read_whole(write):
    path = indexed(write("#" + REVEL.replace(",", "\t")))
    file, found = load(path, ["1:1100:G:A"], "revel", build="GRCh38")
    assert found == {"1:1100:G:A": (0.7,)}
    assert "other columns" in file.warnings[0]


def test_old_revel_has_one_build(write):
    path = write("chr,hg19_pos,ref,alt,aaref,aaalt,REVEL\n1,100,G,A,T,M,0.2\n")
    assert load(path, ["1:100:G:A"])[0].build == "GRCh37"
    with pytest.raises(InputError, match="not GRCh38"):
        load(path, [], build="GRCh38")


def test_alphamissense_keeps_the_class_of_the_highest_score(write):
    text = "# Copyright 2023 Somebody\n#\n# A licence\n" + tabbed(
        "#CHROM POS REF ALT genome transcript_id protein_variant am_pathogenicity am_class",
        "chr1 5 G T hg19 ENST1.4 V2L 0.2 likely_benign",
        "chr1 5 G T hg19 ENST2.1 V9L 0.8 likely_pathogenic",
    )
    file, found = load(write(text), ["1:5:G:T"], "am_pathogenicity", "am_class")
    assert found == {"1:5:G:T": (0.8, "likely_pathogenic")}
    assert (file.release, file.build) == ("2023", "GRCh37")


@pytest.mark.parametrize(
    ("maximum", "s"), [("AF_popmax", ""), ("AF_grpmax", ""), ("AF_grpmax_joint", "_joint")]
)
def test_gnomad_releases_give_the_same_columns(write, maximum, s):
    text = gnomad(
        f"chr1 100 rs7 GAC G,GTAC . PASS AC{s}=1,2;AN{s}=10;AF{s}=0.1,0.2;{maximum}=.,0.5;lcr",
        f"chr1 200 . A C . AC0 AC{s}=0;AN{s}=0;nhomalt=0",
        maximum=maximum,
        suffix=s,
    )
    names = ["af", "ac", "an", "af_grpmax", "filter", "nhomalt", "lcr"]
    file, found = load(
        write(text, "gnomad.exomes.v4.1.sites.vcf"),
        ["1:100:GAC:G", "1:100:G:GT", "1:200:A:C"],
        *["rsid", *(f"gnomad_{name}" for name in names)],
        add=("nhomalt", "LCR", "AF"),
    )
    assert found == {
        "1:100:GAC:G": ("rs7", 0.1, 1, 10, None, "PASS", None, True),
        "1:100:G:GT": ("rs7", 0.2, 2, 10, 0.5, "PASS", None, True),
        "1:200:A:C": (None, None, 0, 0, None, "AC0", 0, False),
    }
    assert (file.release, file.build, file.warnings) == ("v4.1", "GRCh38", [])


@pytest.mark.parametrize("prepare", [Path, lambda path: indexed(path, preset="vcf")])
def test_gnomad_frequency_is_that_of_the_warehouses_alt(write, prepare):
    text = gnomad(
        "chr1 9 . A G . PASS AC=90;AN=100;AF=0.9;AF_afr=0.5;AF_nfe=0.95;AF_grpmax=0.95;nhomalt=4",
        "chr1 9 . A T . PASS AC=6;AN=100;AF=0.06;AF_afr=0.25;AF_nfe=0;AF_grpmax=0.25;nhomalt=1",
    )
    columns = "gnomad_af", "gnomad_ac", "gnomad_af_grpmax", "gnomad_nhomalt"
    _, found = load(prepare(write(text)), ["1:9:G:A", "1:9:A:T"], *columns, add=("nhomalt",))
    assert found == {"1:9:G:A": (0.04, 4, 0.25, None), "1:9:A:T": (0.06, 6, 0.25, 1)}


def test_unknown_field_names_the_nearest(write):
    with pytest.raises(UnknownNameError, match="nhomalt"):
        load(write(gnomad()), [], add=("nhomal",))


def test_bed_edges_names_and_scores(write):
    text = "browser position chr1\ntrack name=x db=hg38\n" + tabbed(
        "chr1 100 110 kinase 5", "track name=y", "chr1 105 120 . 7", "chr1 200 200 empty 1"
    )
    sites = ["1:100:A:C", "1:101:A:C", "1:110:A:C", "1:121:A:C", "1:99:GAC:G", "1:100:G:GT"]
    file, found = load(write(text), sites, "region", "region_score")
    assert found == {
        "1:99:GAC:G": ("kinase", 5),
        "1:101:A:C": ("kinase", 5),
        "1:110:A:C": ("kinase,1:105-120", 7),
    }
    assert file.build == "GRCh38"
    assert "1:200-200 are empty" in file.warnings[0]


def test_bed_scores_need_not_begin_in_the_first_row(write):
    path = write(tabbed(*["1 1 2 a"] * 9, "1 4 5 b 3"))
    assert load(path, ["1:5:A:C"], "region_score")[1] == {"1:5:A:C": (3,)}
    file, found = load(write(tabbed("1 4 5 b enhancer")), ["1:5:A:C"], "region")
    assert found == {"1:5:A:C": ("b",)}
    assert "'enhancer' is not a score" in file.warnings[0]


@pytest.mark.parametrize("prepare", [Path, lambda path: indexed(path, preset="bed")])
def test_bed_agrees_with_comparing_every_pair(write, prepare):
    draw = random.Random(1)
    starts = sorted((draw.choice("12"), draw.randrange(400_000)) for _ in range(300))
    regions = [(c, s, s + draw.choice([1, 50, 9000]), f"r{c}_{s}") for c, s in starts]
    sites = {(c, s + draw.randint(-2, 2), draw.choice([1, 2, 70])) for c, s in starts[::4]}
    expected = {
        f"{chrom}:{pos}:{'A' * size}:C": (
            ",".join(n for c, s, e, n in regions if c == chrom and s < pos + size - 1 and pos <= e),
        )
        for chrom, pos, size in sites
    }
    path = prepare(write(tabbed(*("chr{} {} {} {}".format(*region) for region in regions))))
    file, found = load(path, expected, "region")
    assert found == {site: names for site, names in expected.items() if names[0]}
    assert file.warnings == []


@pytest.mark.parametrize("csi", [False, True])
def test_an_index_gives_the_same_rows_without_a_pass(write, monkeypatch, csi):
    plain = write(dense_cadd(range(1, 200_000, 50)))
    sites = [f"{c}:{p}:A:G" for c in "1X5" for p in (1, 51, 52, 16_401, 199_951)]
    _, streamed = load(plain, sites, "cadd_phred")
    path = indexed(plain, seq_col=0, start_col=1, end_col=1, csi=csi)
    monkeypatch.delattr(score_lines, "_all_lines")
    assert load(path, sites, "cadd_phred")[1] == streamed
    assert len(streamed) == 8


@pytest.mark.parametrize("fault", ["stale", "old", "cut", "garbage"])
def test_a_bad_index_loses_no_row(write, fault):
    index = Path(f"{indexed(write(dense_cadd([5], ['1'])))}.tbi")
    stale = index.read_bytes()
    path = indexed(write(dense_cadd([5, 90_000], ["1", "2"])))
    index.write_bytes({"cut": index.read_bytes()[:40], "garbage": b"x"}.get(fault, stale))
    if fault == "old":
        os.utime(index, (0, 0))
    file, found = load(path, ["1:5:A:C", "2:90000:A:C"])
    assert len(found) == 2
    assert fault == "old" or "the whole file was read" in file.warnings[0]


@pytest.mark.parametrize("kind", ["plain", "gzip", "bgzf", "corrupt"])
def test_a_truncated_or_corrupt_file_is_refused(write, kind):
    path = write(dense_cadd(range(1, 9000), ["1"]))
    if kind == "gzip":
        path.write_bytes(gzip.compress(path.read_bytes()))
    elif kind != "plain":
        path = indexed(path)
    data, times = path.read_bytes(), path.stat()
    middle = len(data) // 2
    corrupt = data[:middle] + bytes(20) + data[middle + 20 :]
    path.write_bytes(corrupt if kind == "corrupt" else data[: -2 if kind == "plain" else -28])
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    with pytest.raises(InputError, match=r"truncated|corrupt"):
        load(path, [f"1:{pos}:A:C" for pos in range(1, 9000, 500)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CADD + tabbed("1 4 A C 1 2", "1 x A C 1 2"), "line 4: 'x' is not a position"),
        (CADD + tabbed("1 5 A C 1"), "line 3: the row has 5 fields and the header 6"),
        (CADD + tabbed("1 5 A C 1 high"), "line 3: phred is 'high', not a number"),
        (gnomad("1 5 . A C,G . PASS AF=0.1"), "line 13: AF has 1 values for 2 ALT"),
        (tabbed("1 1 2", "1 9 3"), "line 2: the region ends at 3, before its start at 9"),
        (tabbed("1 1 2", "1 9"), "line 2: the row has too few fields"),
    ],
)
def test_errors_name_line_and_cause(write, text, message):
    with pytest.raises(InputError, match=message):
        load(write(text), ["1:5:A:C"])


def test_an_error_met_through_the_index_names_its_line(write):
    with pytest.raises(InputError, match="line 3: phred"):
        load(indexed(write(CADD + tabbed("1 5 A C 1 high"))), ["1:5:A:C"])


def test_other_files_are_left_alone(write, tmp_path):
    pl.DataFrame({"variant": ["1:5:A:C"]}).write_parquet(tmp_path / "a.parquet")
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as workbook:
        workbook.writestr("sheet", "")
    texts = [
        "",
        tabbed("chrom pos ref alt gene revel rawscore phred", "1 5 A C G1 0.1 1 2"),
        tabbed("Chr Start End Ref Alt Func.refGene", "1 5 5 A C exonic"),
        tabbed("1:5:A:C GENE LoF"),
        tabbed("1 5 5 A C"),
        gnomad("1 5 77 A C . . AF=0.1").replace("AC0", "LowQual"),
    ]
    paths = [write(text, f"{number}.txt") for number, text in enumerate(texts)]
    for path in [*paths, tmp_path / "a.parquet", tmp_path / "a.xlsx", tmp_path / "absent"]:
        assert read_scores(path, ReadOptions()) is None, path


def test_real_files(cases):
    folder = cases / "annotations"
    ours = {path.name for path in folder.iterdir() if read_scores(path, ReadOptions())}
    assert ours == {"cadd.tsv", "gnomad-sites.vcf.gz"}
    _, found = load(folder / "cadd.tsv", ["1:13957:TC:T"], "cadd_phred", "cadd_raw")
    assert found == {"1:13957:TC:T": (1.665, -0.510526)}
    columns = "gnomad_ac", "gnomad_af_grpmax", "gnomad_filter"
    file, found = load(folder / "gnomad-sites.vcf.gz", ["1:15274:A:G", "1:15274:T:A"], *columns)
    assert found["1:15274:A:G"] == (7753, 0.523401, "RF")
    assert found["1:15274:T:A"][0] == 20858 - 12770 - 7753
    assert file.build == "GRCh37"
