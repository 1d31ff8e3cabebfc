"""Rows by study, leaving one out, the top variant, combined and sampled p-values."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.stats import cauchy, chi2

from rvwarehouse.stats.registry import TESTS
from tests.analysis import individuals

EVERY_TEST = {"trait": "LDL", "test": list(TESTS), "max_maf": 0.05}
LEAD = "1:1300:A:G"


def test_a_study_keeps_the_members_coding_and_weights_of_the_whole(consortium, loaded):
    rows = loaded.test(
        gene="MAJOR", **EVERY_TEST | {"test": "burden"}, weights="beta", by_study=True
    )
    assert rows["study"].to_list() == [None, "A", "B", "C"]
    people = individuals.gather(consortium.cohorts, "LDL", consortium.genes["MAJOR"]).group(0.05)
    burden = individuals.WEIGHTS["beta"](people.maf) @ people.x
    cuts = np.cumsum([cohort.n for cohort in consortium.cohorts])[:-1]
    fits = list(map(individuals.regress, np.split(burden, cuts), np.split(people.y, cuts)))
    beta, se = (np.array([fit[name] for fit in fits]) for name in ("beta", "se"))
    assert rows["beta"][1:].to_numpy() == pytest.approx(beta, rel=1e-3)
    assert rows["se"][1:].to_numpy() == pytest.approx(se, rel=1e-4)
    q = (((beta - rows["beta"][0]) / se) ** 2).sum()
    assert rows["cochran_q", "i_squared", "p_heterogeneity"].row(0) == pytest.approx(
        (q, max(0, 1 - 2 / q), chi2.sf(q, 2)), rel=1e-3
    )
    assert rows["mac"][1:].sum() == rows["mac"][0]
    assert rows["n"].to_list() == [1200, 500, 400, 300]


@pytest.mark.parametrize("condition", [None, LEAD, "auto"])
def test_leaving_out_a_study_equals_a_run_without_it(loaded, condition):
    options = EVERY_TEST | {"all": True, "mask": "nonsynonymous", "condition": condition}
    options |= {"condition_p": 0.2, "max_maf": [0.005, 0.05]}
    rows = loaded.test(**options, leave_out="study")
    whole = rows.filter(pl.col("left_out").is_null()).drop("left_out")
    assert_frame_equal(whole, loaded.test(**options))
    for name in "ABC":
        without = loaded.test(**options, study=sorted(set("ABC") - {name}))
        assert_frame_equal(rows.filter(left_out=name).drop("left_out"), without)


@pytest.mark.parametrize("condition", [None, LEAD])
def test_leaving_out_a_variant_equals_a_run_without_it(consortium, loaded, condition):
    rows = loaded.test(
        gene=["MAJOR", "SOLO"], **EVERY_TEST, condition=condition, leave_out="variant"
    )
    members, labels = consortium.genes["MAJOR"], ["gene", "mask"]
    for name in members:
        rest = [other for other in members if other != name]
        without = loaded.test(variants=rest, **EVERY_TEST, condition=condition)
        assert_frame_equal(
            rows.filter(left_out=name).drop("left_out", *labels), without.drop(labels)
        )
    emptied = rows.filter(left_out=consortium.genes["SOLO"][0])
    assert set(emptied["n_variants", "p", "note"].rows()) == {(0, None, "no variant is left")}


def test_leaving_out_the_only_study_leaves_a_note(loaded):
    rows = loaded.test(gene="SOLO", **EVERY_TEST, study="A", leave_out="study")
    assert set(rows.filter(left_out="A")["p", "note"].rows()) == {(None, "no study is left")}


def test_the_top_variant_is_the_best_member(consortium, loaded):
    [row] = loaded.test(
        gene="PLAIN", trait="LDL", test="burden", max_maf=0.05, top_variant=True, condition=LEAD
    ).to_dicts()
    singles = loaded.single(gene="PLAIN", trait="LDL", condition=LEAD).filter(pl.col("maf") <= 0.05)
    best = singles.sort("p_unconditional").row(0, named=True)
    assert row["top_variant"] == best["variant"]
    assert row["p_top"] == pytest.approx(best["p"])
    assert row["p_top_unconditional"] == pytest.approx(best["p_unconditional"])


def test_combining_gives_the_cauchy_p_of_a_genes_rows(loaded):
    rows, combined = loaded.test(all=True), loaded.test(all=True, combine=True)
    assert combined["trait", "gene"].equals(rows["trait", "gene"].unique(maintain_order=True))
    for row in combined.to_dicts():
        p = rows.filter(trait=row["trait"], gene=row["gene"])["p"].drop_nulls().to_numpy()
        if len(p):
            assert row["p"] == pytest.approx(cauchy.sf(cauchy.isf(p).mean()))
            assert row["note"].startswith(f"best of {len(p)}: ")
        else:
            assert row["p"] is None
            assert row["note"].startswith("no variant to test")


@pytest.mark.parametrize("gene", ["MAJOR", "TWINS"])
def test_monte_carlo_agrees_with_the_exact_tails(loaded, gene):
    options = EVERY_TEST | {"gene": gene, "test": ["burden", "skat", "vt", "skato"]}
    exact, sampled = (
        loaded.test(**options),
        loaded.test(**options, method="monte-carlo", exceedances=2000),
    )
    assert ((sampled["p"] - exact["p"]).abs() < 4 * sampled["p_se"]).all()
    assert set(sampled["p_method"]) == {"monte-carlo"}
    assert sampled["statistic"].equals(exact["statistic"])


@pytest.mark.parametrize("test", TESTS)
def test_every_door_draws_the_same_scores(consortium, loaded, test):
    options = {"trait": "LDL", "test": test, "max_maf": 0.05, "method": "monte-carlo", "seed": 7}
    scanned = loaded.test(all=True, max_draws=20_000, **options).filter(gene="MAJOR")
    function = "rv_" + test.replace("-", "_")
    asked = loaded.sql(
        f"select unnest({function}('LDL', $1, method := 'monte-carlo', seed := 7))",
        [consortium.genes["MAJOR"]],
    )
    assert_frame_equal(asked["p", "p_se", "draws"], scanned["p", "p_se", "draws"])
    assert loaded.test(gene="MAJOR", **options | {"seed": 8})["draws"][0] != asked["draws"][0]


def test_the_cap_is_noted_and_p_is_not_0(wh):
    rows = wh.test(gene="LDLR", trait="LDL", mask="lof", method="monte-carlo", max_draws=999)
    assert rows["p"].to_numpy() == pytest.approx(1e-3)
    assert set(rows["draws"]) == {999}
    assert set(rows["note"]) == {"Monte Carlo hit the cap of 999 draws"}


def test_confirming_samples_only_the_small_p_values(loaded):
    rows = loaded.test(all=True, trait="LDL", confirm=0.05, max_draws=50_000)
    assert_frame_equal(rows["p", "p_method"], loaded.test(all=True, trait="LDL")["p", "p_method"])
    assert (rows["p"] < 0.05).any()
    assert rows["p_monte_carlo"].is_not_null().equals((rows["p"] < 0.05).fill_null(False))
    assert not rows["note"].str.contains("disagree").any()


def test_a_wrong_analytic_p_gets_a_warning(wh, rvw, monkeypatch):
    monkeypatch.setattr(
        "rvwarehouse.stats.gene_tests.burden.normal_log_p", lambda z: np.full(len(z), -20.0)
    )
    result = rvw(
        "test", "--gene", "SIM50", "--trait", "LDL", "--test", "burden", "--confirm", "1e-4"
    )
    assert "disagree by more than chance" in result.stdout
    assert "Warning" in result.stderr
    assert "SIM50" in result.stderr


def test_batch_size_changes_no_follow_up(loaded, monkeypatch):
    options = {"all": True, "trait": "LDL", "condition": "auto", "condition_p": 0.2}
    options |= {"by_study": True, "leave_out": "variant", "top_variant": True}
    whole = loaded.test(**options)
    monkeypatch.setattr("rvwarehouse.analysis.grouping.listing.BATCH_BUDGET", 1)
    assert_frame_equal(loaded.test(**options), whole)
