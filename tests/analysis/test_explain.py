"""`rvw explain`: every candidate, the reason, and the very members of `rvw test`."""

import numpy as np
import polars as pl
import pytest

from tests.analysis import individuals
from tests.consortium import simulate


def reasons(warehouse, gene, **options):
    rows = warehouse.explain(gene=gene, trait="LDL", **options).sort("variant")
    return rows["member", "reason"].rows()


@pytest.mark.parametrize("seed", range(4))
def test_the_members_are_those_of_the_test(consortium, loaded, seed):
    rng = np.random.default_rng(seed)
    options = {
        "gene": list(consortium.genes),
        "trait": rng.choice(["HDL", "LDL"]).item(),
        "study": rng.choice(list("ABC"), rng.integers(1, 4), replace=False).tolist(),
        "max_maf": (10 ** rng.uniform(-2.7, -0.4, 3)).tolist(),
        "min_call_rate": rng.choice([0.5, 0.95, 0.99]).item(),
        "min_hwe_p": rng.choice([0, 1e-5, 0.2]).item(),
    }
    keys = ["gene", "mask", "max_maf"]
    tested = loaded.test(**options, test="burden", leave_out="variant")
    rows = loaded.explain(**options)
    members = rows.filter("member")
    assert members.height > 10
    assert members[[*keys, "variant"]].rows() == tested[[*keys, "left_out"]].drop_nulls().rows()
    assert set(rows[keys].rows()) == set(tested[keys].rows())
    assert rows.filter(~pl.col("member"))["reason"].null_count() == 0


def test_each_reason_is_given(loaded):
    assert reasons(loaded, "PLAIN")[3] == (False, "above the MAF cutoff")
    assert reasons(loaded, "PATCHY")[4] == (False, "monomorphic")
    assert reasons(loaded, "SOLO", mask="lof") == [(False, "not in the mask")]
    assert reasons(loaded, "PATCHY", study="C")[0] == (False, "in no study")
    passing, patchy, skewed, _, hopeless = reasons(loaded, "FAILING")
    assert passing == (True, None)
    assert patchy == (True, "failed QC in A (call rate 0.9)")
    assert skewed[1].startswith("failed QC in B (HWE p ")
    everywhere = ", ".join(f"{study} (call rate 0.8)" for study in "ABC")
    assert hopeless == (False, f"failed QC in {everywhere}")


def test_a_study_with_no_covariances_is_named(tmp_path):
    with simulate(traits=["LDL"]).changed("B", shares_covariances=False).load(tmp_path) as wh:
        assert reasons(wh, "SOLO") == [(True, "no covariance in B")]


def test_a_null_in_a_tested_column_is_named(wh):
    wh.add_mask("scored", where="revel > 0.5")
    rows = wh.explain(gene="LDLR", trait="LDL", mask="scored")
    unscored = wh.sql("select variant from annotations where gene = 'LDLR' and revel is null")
    blamed = rows.filter(pl.col("reason").str.starts_with("NULL in revel"))
    assert set(blamed["variant"]) == set(unscored["variant"]) != set()


@pytest.mark.parametrize(("test", "power"), [("burden", 1), ("skat", 2), ("vt", 1)])
def test_shares_are_the_terms_of_the_statistic(consortium, loaded, test, power):
    options = {"gene": "MAJOR", "trait": "LDL", "test": test, "weights": "beta", "max_maf": 0.05}
    rows = loaded.explain(**options)
    people = individuals.gather(consortium.cohorts, "LDL", consortium.genes["MAJOR"]).group(0.05)
    weights = individuals.WEIGHTS["beta"](people.maf)
    cutoff = loaded.test(**options)["maf_cutoff"][0] or 1
    terms = (weights * (people.x @ people.y)) ** power * (people.maf <= cutoff)
    assert rows["weight"].to_numpy() == pytest.approx(weights)
    assert rows["share"].to_numpy() == pytest.approx(terms / terms.sum(), rel=1e-3)


def test_the_command_prints_the_rows(wh, rvw):
    lines = rvw("explain", "--gene", "LDLR", "--trait", "LDL", "--mask", "lof").stdout.splitlines()
    assert len(lines) - 1 == wh.explain(gene="LDLR", trait="LDL", mask="lof").height > 50
    assert "LDLR" in rvw("explain", "--gene", "LDRL", status=1).stderr
