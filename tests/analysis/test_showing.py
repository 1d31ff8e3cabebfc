"""`--wide`, `--significant` and a scan's summary, against the long rows that they come from."""

import io
import math

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.stats import chi2

from rvwarehouse import Warehouse
from rvwarehouse.analysis.showing import shown, summarised
from rvwarehouse.analysis.significance import bonferroni, genomic_control, hits
from rvwarehouse.analysis.wide import wide
from rvwarehouse.cli.table import render
from tests.store.test_shared_ld import IDS, Biobank, load


@pytest.fixture(scope="module")
def rows(demo_db):
    with Warehouse(demo_db) as wh:
        return wh.test(all=True)


def read(text):
    return pl.read_csv(io.StringIO(text), separator="\t", null_values="NA")


def test_each_trait_has_its_own_threshold_and_derived_rows_are_no_tests():
    found = pl.DataFrame(
        [
            ("A", "G1", None, 0.03), ("A", "G1", None, 0.5), ("A", "G2", None, None),
            ("A", "G3", "S", 1e-9), ("B", "G1", None, 0.03), ("B", "G2", None, 0.02),
        ],
        ["trait", "gene", "study", "p"], orient="row",
    ).with_columns(mlog10p=-pl.col("p").log10())  # fmt: skip
    assert [bonferroni(found.filter(trait=name)) for name in "AB"] == [0.05, 0.025]
    assert hits(found).select("trait", "gene").rows() == [("A", "G1"), ("B", "G2")]


@pytest.mark.parametrize("size", [100, 101])
def test_genomic_control_is_the_ratio_of_medians(size):
    statistics = 1.3 * np.random.default_rng(1).chisquare(1, size)
    depths = pl.Series([*-np.log10(chi2.sf(statistics, 1)), None])
    assert genomic_control(depths) == pytest.approx(np.median(statistics) / chi2.median(1))
    assert math.isnan(genomic_control([]))


def test_every_long_row_is_in_the_wide_table(rows):
    table = {(x["trait"], x["gene"], x["mask"]): x for x in wide(rows).iter_rows(named=True)}
    assert len(table) * 5 == rows.height
    for long in rows.iter_rows(named=True):
        row = table[long["trait"], long["gene"], long["mask"]]
        name = f"{long['test']}_{round(100 * long['max_maf'])}"
        assert row[name] == long["p"]
        for column in ("mlog10p", "beta", "se", "maf_cutoff"):
            assert row.get(f"{column}_{name}") == long[column]
        assert all(part in row["note"] for part in (long["note"] or "").split("; ") if part)
        if long["max_maf"] == 0.05:
            assert (row["n_variants"], row["direction"]) == (long["n_variants"], long["direction"])


def test_a_note_names_its_tests_and_a_p_survives_underflow(rows, monkeypatch):
    gene = rows.filter(trait="LDL", gene="LDLR", mask="lof").with_columns(
        note=pl.Series(["all; one", "all", "all; one", "all", "all"]), p=0.0, mlog10p=400.5
    )
    assert wide(gene)["note"].item() == "all; burden_1, skat_1: one"
    monkeypatch.setenv("COLUMNS", "90")
    lines = list(render(wide(gene), fit=True))
    assert "".join(lines).count("3.16e-401") == 5
    assert "[1] all; burden_1, skat_1: one" in lines
    assert max(map(len, lines)) <= 90


@pytest.mark.parametrize("size", [47, 10_000])
def test_where_frames_are_cut_changes_nothing(rows, size):
    def through(**how):
        return pl.concat(shown([rows.clear(), *rows.iter_slices(size)], **how))

    assert_frame_equal(through(significant=True), hits(rows))
    assert_frame_equal(through(wide=True), wide(rows))
    best = wide(rows).join(hits(rows), ["trait", "gene", "mask"], "semi", maintain_order="left")
    assert_frame_equal(through(wide=True, significant=True), best)
    summaries = []
    list(summarised(rows.iter_slices(size), summaries.append))
    assert [summary.trait for summary in summaries] == ["HDL", "LDL", "TG"]
    for summary in summaries:
        own = rows.filter(trait=summary.trait)
        assert (summary.threshold, set(summary.hits)) == (bonferroni(own), set(hits(own)["gene"]))
        assert summary.genomic_control["vt_5"] == genomic_control(own.filter(test="vt")["mlog10p"])


@pytest.mark.parametrize(
    ("options", "columns"),
    [
        ({"combine": True}, {"combined"}),
        ({"weights": ["beta", "uniform"], "max_maf": 0.001}, {"vt_0.1_beta", "skat_0.1_uniform"}),
        ({"condition": "rs7412", "top_variant": True}, {"p_unconditional_vt_5", "top_variant"}),
        ({"by_study": True}, {"study", "p_heterogeneity_burden_1"}),
    ],
)
def test_other_options_widen_too(wh, options, columns):
    table = wh.test(gene="LDLR", trait="LDL", wide=True, significant=True, **options)
    assert columns <= set(table.columns)
    assert table.height == (10 if "by_study" in options else 1 if "combine" in options else 2)


def test_a_saved_run_keeps_all_its_rows(wh, rvw, rows):
    wh.close()
    asked, how = ("test", "--all", "--trait", "TG"), ("--wide", "--significant")
    result = rvw(*asked, *how, "--save", "a")
    assert read(result.stdout)["gene"].to_list() == ["ANGPTL4"]
    assert "TG: 60 genes tested, threshold 0.00083, 1 hit: ANGPTL4" in result.stderr
    assert "genomic control" in result.stderr
    assert read(rvw("runs", "show", "a").stdout).height == rows.filter(trait="TG").height
    assert rvw("runs", "show", "a", *how).stdout == result.stdout

    for part in "12":
        assert "tested" not in rvw(*asked, "--shard", f"{part}/2", "--save", f"s{part}").stderr
    merged = rvw("runs", "merge", "s1", "s2", *how)
    assert merged.stdout == result.stdout
    for option in how:
        assert "runs merge" in rvw(*asked, "--shard", "1/2", option, status=2).stderr
        assert "runs merge" in rvw("runs", "show", "s1", option, status=2).stderr


def test_no_hit_still_gives_the_columns(wh):
    table = wh.test(gene="LDLR", max_maf=1e-9, wide=True, significant=True)
    assert (table.height, "skat_1e-07" in table) == (0, True)
    assert wh.single(region="1:1-10", significant=True).is_empty()


def test_significant_single_variants_are_named(wh):
    found = wh.single(trait="LDL", significant=True, save="all")
    assert_frame_equal(found, hits(wh.show_run("all").rows))
    best = found.sort("mlog10p").select("rsid", "gene", "consequence").row(-1)
    assert best == ("rs7412", "APOE", "missense_variant")


def test_single_rows_with_overlapping_genes_or_none_and_rescaled_ld(tmp_path):
    bank = Biobank(tmp_path)
    with Warehouse(tmp_path / "own.duckdb") as wh:
        load(wh, bank, "LDL", cov=bank.ld)
        bare = wh.single(save="bare")
        assert bare["gene"].null_count() == len(IDS)
        path = tmp_path / "genes.tsv"
        path.write_text(
            f"variant\tgene\tconsequence\n{IDS[0]}\tA\tintron_variant\n{IDS[0]}\tB\tstop_gained\n"
        )
        wh.annotate(path)
        named = wh.single(save="named")
        assert named["variant"].to_list() == IDS
        assert named.select("gene", "consequence").row(0) == ("B,A", "stop_gained,intron_variant")
        assert wh.diff_runs("bare", "named").moved.is_empty()
        notes = wh.single(variants=IDS[:2], condition=IDS[1])["note"].to_list()
        assert notes == ["rescaled LD in A", "is a conditioning variant"]
