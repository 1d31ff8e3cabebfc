import gzip
import json

import numpy as np
import pytest

from tests.formats.study_texts import Cohort

SITES = [("1", 100 * (i + 1), "A", "G") for i in range(12)]
NAMES = [":".join(map(str, site)) for site in SITES]
AS_B = ("--study", "B", "--trait", "LDL")


def contents(warehouse):
    """Every row of every table."""
    tables = warehouse.sql("select table_name from duckdb_tables()").to_series()
    rows = {name: warehouse.sql(f"from internal.{name} order by all").rows() for name in tables}
    warehouse.close()
    return rows


def studies(rvw):
    rows = json.loads(rvw("info", "--format", "json").stdout)
    return [(row["study"], row["trait"], row["n_variants"], row["n_pairs"]) for row in rows]


@pytest.mark.parametrize("program", [Cohort.rmw, Cohort.rvtests])
def test_a_study_comes_back_as_it_went_in(rvw, small, tmp_path, program):
    cohort = Cohort.simulate(seed=1)
    result = rvw("ingest", program(cohort, tmp_path, name="B")[0], *AS_B)
    assert result.stdout == ""
    for line in ("B, LDL: 400 people", "variants    12", "swapped     0", "failing QC  0", "MB in"):
        assert line in result.stderr
    block = small.block("LDL", NAMES, study="B")
    np.testing.assert_allclose(block.u, cohort.u, rtol=1e-5)
    np.testing.assert_allclose(block.v, cohort.v, rtol=2e-5, atol=1e-5)


def test_files_split_by_chromosome_make_one_study(rvw, small, tmp_path):
    first, second = Cohort.simulate(), Cohort.simulate([("2", *s[1:]) for s in SITES], seed=1)
    rvw("ingest", second.rmw(tmp_path, "chr2")[0], first.rmw(tmp_path, "chr1")[0], *AS_B)
    for chrom, cohort in (("1", first), ("2", second)):
        block = small.block("LDL", [chrom + name[1:] for name in NAMES], study="B")
        np.testing.assert_allclose(block.v, cohort.v, rtol=2e-5, atol=1e-5)


def test_list_files_name_studies_after_their_files(rvw, tmp_path, table):
    scores, covs = zip(*(Cohort.simulate().rmw(tmp_path, name) for name in "XY"), strict=True)
    lists = ["--summary-files", table("scores", *scores), "--cov-files", table("covs", *covs)]
    rvw("ingest", *lists, "--trait", "TG")
    assert [row[:3] for row in studies(rvw)] == [("X", "TG", 12), ("Y", "TG", 12)]


def test_a_manifest_gives_traits_and_policies(rvw, small, table):
    score = "A.singlevar.score.txt"
    rows = ["study trait score absent", f"B LDL {score} reference", f"B TG {score} unknown"]
    rvw("ingest", "--manifest", table("studies.tsv", *rows))
    loaded = small.sql("select study, trait, absent from studies order by all").rows()
    assert loaded == [("A", "LDL", "unknown"), ("B", "LDL", "reference"), ("B", "TG", "unknown")]


def test_scores_alone_load_and_a_gene_test_says_so(rvw, small, tmp_path):
    rvw("ingest", Cohort.simulate(seed=1).rmw(tmp_path, "B")[0], "--no-cov", *AS_B)
    assert small.single()["n"].to_list() == [800] * 12
    [note] = small.test(variants=NAMES, test="skat", max_maf=0.05)["note"]
    assert "covariance" in note
    assert "B" in note


def test_loading_twice_needs_replace(rvw, small, tmp_path):
    other = Cohort.simulate(SITES[:5], seed=1)
    command = ["ingest", other.rmw(tmp_path, "new")[0], "--study", "A", "--trait", "LDL"]
    assert "--replace" in rvw(*command, status=1).stderr
    rvw(*command, "--replace")
    np.testing.assert_allclose(small.single()["u"], other.u, rtol=1e-5)
    assert small.sql("from covariances").height == 10


def test_swaps_and_renames_are_told_and_undone(rvw, small, tmp_path):
    # A's ALT at 400 is the major allele, and B spells that variant the other way round.
    cohort = Cohort.simulate([("1", 400, "G", "A")])
    said = rvw("ingest", cohort.rmw(tmp_path, "B")[0], *AS_B).stderr
    assert "swapped     1 (0 A/T or C/G)" in said
    assert "Renamed 1 variant: 1:400:A:G is now 1:400:G:A\n" in said
    [u] = small.single(variants="1:400:A:G")["u"]
    assert u == pytest.approx(cohort.u[0] - Cohort.simulate().u[3], abs=1e-4)
    small.close()
    assert "1:400:G:A is now 1:400:A:G" in rvw("remove", "--study", "B").stderr


def truncated(score, cov):
    packed = cov.with_suffix(".gz")
    packed.write_bytes(gzip.compress(cov.read_bytes())[:-40])
    return [score, "--cov", packed], [packed.name, "truncated"]


def cut_in_a_line(score, cov):
    cov.write_text(cov.read_text()[:-90])
    return [score], [f"{cov.name}, line "]


def another_studys_covariances(score, cov):
    _, other = Cohort.simulate(seed=7).rmw(cov.parent, "other")
    return [score, "--cov", other], [f"{other.name}, line ", "study"]


def exchanged(score, cov):
    return [cov, "--cov", score], [cov.name, "covariance file"]


def bad_number(score, cov):
    lines = score.read_text().splitlines()
    cells = lines[4].split("\t")
    cells[13] = "1.2.3"
    lines[4] = "\t".join(cells)
    score.write_text("\n".join(lines) + "\n")
    return [score], [f"{score.name}, line 5", "1.2.3"]


@pytest.mark.parametrize(
    "spoil", [truncated, cut_in_a_line, another_studys_covariances, exchanged, bad_number]
)
def test_a_bad_file_is_named_and_changes_nothing(rvw, small, tmp_path, spoil):
    arguments, expected = spoil(*Cohort.simulate(seed=1).rmw(tmp_path, "B"))
    before = contents(small)
    said = rvw("ingest", *arguments, "--study", "A", "--trait", "LDL", "--replace", status=1).stderr
    for words in expected:
        assert words in said
    assert contents(small) == before


def test_a_failed_first_load_leaves_no_warehouse(rvw, tmp_path, table):
    good, _ = Cohort.simulate().rmw(tmp_path, "good")
    [bad], _ = bad_number(*Cohort.simulate().rmw(tmp_path, "bad"))
    manifest = table("studies.tsv", "study score", f"A {good}", f"B {bad}")
    rvw("ingest", "--manifest", manifest, "--trait", "LDL", status=1)
    assert list(tmp_path.glob("*duckdb*")) == []


def test_remove_takes_a_trait_or_a_whole_study(rvw, small):
    before = contents(small)
    for trait in ("LDL", "TG", "HDL"):
        rvw("ingest", "A.singlevar.score.txt", "--study", "B", "--trait", trait)
    rvw("remove", "--study", "B", "--trait", "TG")
    assert [row[:2] for row in studies(rvw)] == [("B", "HDL"), ("A", "LDL"), ("B", "LDL")]
    assert "Unknown study 'C'" in rvw("remove", "--study", "B,C", status=1).stderr
    rvw("remove", "--study", "B")
    assert contents(small) == before


def test_config_changes_qc_with_nothing_loaded_again(rvw, wh):
    failing = "select count(*) from scores where not qc_pass"
    assert wh.sql(failing).item() > 0
    wh.close()
    rvw("config", "min-call-rate", "0")
    rvw("config", "min_hwe_p=0")
    assert "from 0 to 1" in rvw("config", "min_hwe_p", "2", status=2).stderr
    assert "Did you mean min_hwe_p" in rvw("config", "min_hwe", "0.1", status=1).stderr
    assert wh.sql(failing).item() == 0
