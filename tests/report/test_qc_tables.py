import numpy as np
import polars as pl
import pytest
from polars import col
from scipy.stats import chi2

from rvwarehouse import Warehouse
from rvwarehouse.report.qc.tables import min_mac


@pytest.fixture(scope="module")
def demo(demo_db):
    with Warehouse(demo_db) as wh:
        scores = wh.sql("from scores where trait = 'LDL'")
        scores = scores.with_columns(mac=pl.min_horizontal("ac", col("an") - col("ac")))
        return wh.qc(), scores, wh.sql("select mask, variant from mask_variants")


def test_the_demo_raises_no_flag(demo):
    assert demo[0].flags.columns == ["trait", "study", "check", "figure", "message"]
    assert demo[0].flags.is_empty()


def test_a_study_row_agrees_with_its_scores(demo):
    report, scores, masks = demo
    [row] = report.studies.filter(trait="LDL", study="CEDAR").to_dicts()
    own = scores.filter(study="CEDAR")
    seen = set(own.filter(col("mac") > 0)["variant"])
    assert (row["n"], row["n_variants"], row["n_polymorphic"]) == (3600, own.height, len(seen))
    for mask in ("lof", "nonsynonymous"):
        assert row[f"n_{mask}"] == len(seen & set(masks.filter(mask=mask)["variant"]))
    assert row["n_low_call_rate"] == (own["call_rate"] < 0.95).sum() > 0
    assert row["n_hwe_failures"] == (own["hwe_p"] < 1e-5).sum() > 0
    normal = own.filter("qc_pass", col("mac") >= 5)
    rare = normal.filter(col("mac") / col("an") <= 0.01)
    for name, rows in (("lambda_gc", normal), ("lambda_gc_rare", rare)):
        assert row[name] == pytest.approx(np.median(rows["u"] ** 2 / rows["v"]) / chi2.median(1))


def test_shared_variants_are_those_that_both_have_seen(demo):
    report, scores, _ = demo
    seen = {
        s: set(rows["variant"]) for (s,), rows in scores.filter(col("mac") > 0).group_by("study")
    }
    pairs = report.shared.filter(trait="LDL")
    assert pairs.height == 12
    for _, study, other, shared, common, rare in pairs.iter_rows():
        assert shared == common + rare == len(seen[study] & seen[other])


def test_a_binary_trait_needs_five_alleles_in_the_smaller_group():
    assert [min_mac(1000, cases) for cases in (None, 10, 990)] == [5, 500, 500]


def test_one_file_as_two_traits_and_no_annotations(demo_files, tmp_path):
    [score] = demo_files.manifest.parent.rglob("ROWAN.LDL*score.txt.gz")
    with Warehouse(tmp_path / "twice.duckdb") as wh:
        for trait in ("HDL", "LDL"):
            wh.ingest(score, study="ROWAN", trait=trait)
        report = wh.qc()
    assert report.flags.select("trait", "check").rows() == [
        ("HDL", "duplicate"),
        ("LDL", "duplicate"),
    ]
    assert report.studies["n_lof"].to_list() == [None, None]
    assert report.shared.is_empty()


def test_rows_go_to_stdout_and_the_verdict_to_stderr(demo_db, rvw):
    result = rvw("qc", "--db", demo_db, "--trait", "TG", "--strict")
    assert len(result.stdout.splitlines()) == 5
    assert result.stderr == "No flags.\n"
    assert "not both" in rvw("qc", "--flags", "--shared", status=2).stderr
