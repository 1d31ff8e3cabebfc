"""Pathways, sliding windows, and weights from annotations."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from rvwarehouse import UnknownNameError, UsageError

OPTIONS = {"trait": "LDL", "test": ["burden", "skat"], "max_maf": 0.05}
NUMBERS = ["test", "n_variants", "mac", "statistic", "p"]


def test_a_pathway_is_the_test_of_its_genes_variants(consortium, loaded, tmp_path):
    (gmt := tmp_path / "sets.gmt").write_text("Lipids\tabout\tplain\tTWINS\tGONE\nNone\t\tGONE\n")
    rows = loaded.test(gene_sets=gmt, mask="missense", **OPTIONS)
    listed = loaded.test(variants=consortium.genes["PLAIN"] + consortium.genes["TWINS"], **OPTIONS)
    assert_frame_equal(rows.filter(gene="Lipids")[NUMBERS], listed[NUMBERS])
    assert rows["note"][0].startswith("1 of 3 genes unknown")
    assert rows.filter(gene="None")["p"].null_count() == 2


def test_each_window_is_the_test_of_its_region(loaded):
    rows = loaded.test(window=400, step=250, **OPTIONS)
    windows = rows["gene"].unique(maintain_order=True).to_list()
    assert windows[:4] == ["1:751-1150", "1:1001-1400", "1:1251-1650", "1:1501-1900"]
    assert_frame_equal(rows, loaded.test(region=windows, **OPTIONS))
    assert_frame_equal(loaded.test(gene="PLAIN", window=400, step=250, **OPTIONS), rows[:8])


def test_windows_as_a_mask_are_the_same(wh):
    wh.add_mask("sliding", window=4000, step=2000)
    stored = wh.test(all=True, mask="sliding", **OPTIONS).sort("gene", "test")
    asked = wh.test(window=4000, step=2000, **OPTIONS).sort("gene", "test")
    assert_frame_equal(stored.drop("mask"), asked.drop("mask"))


@pytest.mark.parametrize("wrong", [{"step": 5}, {"window": 5, "step": 6}, {"window": 0}])
def test_a_step_that_skips_variants_is_refused(loaded, wrong):
    with pytest.raises(UsageError, match="--step"):
        loaded.test(all=True, **wrong)


def test_a_column_weighs_like_a_list_of_its_values(wh):
    options = OPTIONS | {"gene": "LDLR", "mask": "nonsynonymous", "test": "skat"}
    rows = wh.test(**options, weights=["column:REVEL", "column:revel * beta"])
    assert rows["weights"].to_list() == ["column:revel", "column:revel*beta"]
    expected = wh.sql(
        """
        select
            rv_skat('LDL', list(variant), weights := list(revel)).p,
            rv_skat('LDL', list(variant), weights := list(revel * 25 * (1 - maf) ** 24)).p,
            rv_skat('LDL', list(variant), weights := 'column:revel').p,
            count(*) - count(revel),
        from group_variants('LDL', 'nonsynonymous', 0.05) join annotations using (gene, variant)
        where gene = 'LDLR'
        """
    ).row(0)
    assert [*rows["p"], rows["p"][0]] == pytest.approx(expected[:3])
    assert set(rows["note"]) == {f"{expected[3]} with no weight left out"}
    combined = wh.test(**options, weights=["column:revel", "beta"], combine=True)
    assert combined.select(pl.col("note").str.starts_with("best of 2")).item()


def test_a_column_that_cannot_weigh_is_refused(wh):
    with pytest.raises(UnknownNameError, match="Did you mean revel"):
        wh.test(gene="LDLR", weights="column:revle")
    with pytest.raises(UsageError, match="holds no numbers"):
        wh.test(gene="LDLR", weights="column:consequence")


def test_a_saved_run_notices_new_gene_sets_and_weights(wh, tmp_path):
    (gmt := tmp_path / "sets.gmt").write_text("Lipids\tabout\tLDLR\tPCSK9\n")
    (scores := tmp_path / "scores.tsv").write_text("variant\tharm\n19:11200386:G:T\t1\n")
    wh.annotate(scores)
    wh.test(gene_sets=gmt, mask="lof", weights="column:harm", save="sets", **OPTIONS)
    assert wh.show_run("sets").changed == []
    gmt.write_text("Lipids\tabout\tLDLR\n")
    scores.write_text("variant\tharm\n19:11200386:G:T\t2\n")
    wh.annotate(scores, replace=True)
    assert wh.show_run("sets").changed == [
        "annotation source 'scores' replaced",
        f"gene sets '{gmt}' replaced",
    ]
