"""The paper's central claim: summaries give what the individuals' data would."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from tests.analysis import individuals
from tests.analysis.individuals import WEIGHTS, gather
from tests.consortium import simulate


def printed(value):
    """Study files hold six digits."""
    return approx(value, rel=1e-4, abs=2e-5)


def assert_rows_match(rows, cohorts, genes, vt_by="maf", **limits):
    assert rows["p"].count() > 0
    for row in rows.iter_rows(named=True):
        people = gather(cohorts, row["trait"], genes[row["gene"]], **limits).group(row["max_maf"])
        assert row["n_variants"] == len(people.variants), row
        if not row["n_variants"]:
            assert row["p"] is None
            assert row["note"].startswith("no variant to test")
            continue
        options = {"by": vt_by} if row["test"] == "vt" else {}
        weights = WEIGHTS[row["weights"]](people.maf)
        expected = getattr(individuals, row["test"])(people, weights, **options)
        p, p_se = expected.pop("p"), expected.pop("p_se", 0)
        assert {name: row[name] for name in expected} == printed(expected), row
        # Four standard errors, where VT's own is promised to be under 2% of p.
        slack = 4 * np.hypot(p_se, 0.02 * p) if p_se else 3e-4 * p
        assert row["p"] == approx(p, rel=0, abs=slack), row
        assert row["mac"] == people.mac.sum()
        signs = np.where(people.x @ people.y > 0, "+", "-")
        shown = (f"({s})" if maf > 0.01 else s for s, maf in zip(signs, people.maf, strict=True))
        assert row["direction"] == "".join(shown)


def test_the_default_five_tests_of_every_gene(loaded, consortium):
    rows = loaded.test(all=True)
    assert rows.height == 2 * len(consortium.genes) * 5
    assert_rows_match(rows, consortium.cohorts, consortium.genes)


@pytest.mark.parametrize("scheme", WEIGHTS)
def test_every_weighting(loaded, consortium, scheme):
    rows = loaded.test(all=True, trait="LDL", weights=scheme, max_maf=0.05)
    assert_rows_match(rows, consortium.cohorts, consortium.genes)


def test_thresholds_by_allele_count(loaded, consortium):
    rows = loaded.test(all=True, test="vt", vt_by="mac", max_maf=0.5)
    assert_rows_match(rows, consortium.cohorts, consortium.genes, vt_by="mac")


def test_some_studies_are_pooled_afresh(loaded, consortium):
    rows = loaded.test(all=True, trait="LDL", study=["C", "B"])
    assert_rows_match(rows, consortium.cohorts[1:], consortium.genes)
    assert rows.filter(gene="PLAIN").select("n_studies", "n").unique().rows() == [(2, 700)]


@pytest.mark.parametrize("limits", [{"min_call_rate": 0.7}, {"min_hwe_p": 0}, {"min_call_rate": 1}])
def test_qc_limits_of_one_run(loaded, consortium, limits):
    usual = loaded.test(gene="FAILING", trait="LDL")
    rows = loaded.test(gene="FAILING", trait="LDL", **limits)
    assert rows["mac"].max() != usual["mac"].max()
    assert_rows_match(rows, consortium.cohorts, consortium.genes, **limits)


def assert_single_matches(warehouse, consortium):
    rows = warehouse.single(trait="LDL")
    assert set(rows["variant"]) == set(consortium.cohorts[0].calls)
    people = gather(consortium.cohorts, "LDL", rows["variant"].to_list())
    for j, row in enumerate(rows.iter_rows(named=True)):
        assert (row["n"], row["mac"]) == (people.an[j] / 2, people.mac[j])
        assert row["af"] == (people.ac[j] / people.an[j] if people.an[j] else None)
        if people.mac[j]:
            fit = individuals.regress(people.x[j], people.y)
            assert (row["beta"], row["se"]) == printed((fit["beta"], fit["se"]))
            assert row["p"] == approx(fit["p"], rel=3e-4)
        else:
            assert (row["beta"], row["se"], row["p"], row["mlog10p"]) == (None,) * 4


def test_single_variants(loaded, consortium):
    assert_single_matches(loaded, consortium)


def test_single_variant_directions(loaded, consortium):
    def sign(cohort, variant):
        people = gather([cohort], "LDL", [variant])
        if variant in cohort.calls and not people.an[0]:
            return "!"
        return "?" if not people.mac[0] else "+" if people.x[0] @ people.y > 0 else "-"

    directions = dict(loaded.single(trait="LDL").select("variant", "direction").rows())
    assert directions == {v: "".join(sign(c, v) for c in consortium.cohorts) for v in directions}
    assert set("".join(directions.values())) == set("+-?!")


@pytest.mark.parametrize("sequenced", ["B", "ABC"])
def test_absent_variants_counted_as_reference(tmp_path, sequenced):
    consortium = simulate(1, ["LDL"]).changed(*sequenced, absent="reference")
    with consortium.load(tmp_path) as wh:
        rows = wh.test(gene=["PATCHY", "FAILING"])
        assert_rows_match(rows, consortium.cohorts, consortium.genes)
        assert_single_matches(wh, consortium)


def test_one_variant_or_copies_of_it_give_its_own_p(loaded, consortium):
    for gene in ("SOLO", "TWINS"):
        p = loaded.single(variants=consortium.genes[gene][0], trait="LDL")["p"].item()
        rows = loaded.test(gene=gene, trait="LDL", max_maf=0.05)
        assert rows["p"].to_list() == approx([p] * 3, rel=1e-4)
        assert rows["note"].to_list() == [None] * 3


def test_pairs_outside_the_window_count_as_zero(tmp_path):
    consortium = simulate(2, ["LDL"]).changed("A", window=150)
    with consortium.load(tmp_path) as wh:
        variants = consortium.genes["MAJOR"]
        narrow, wide = (
            gather(cohorts, "LDL", variants).x
            for cohorts in (consortium.cohorts[:1], consortium.cohorts[1:])
        )
        neighbours = np.abs(np.subtract.outer(range(4), range(4))) <= 1
        block = wh.block("LDL", variants)
        assert block.v == printed(narrow @ narrow.T * neighbours + wide @ wide.T)
        assert block.note == "3 pairs outside the covariance window counted as 0"
        assert set(wh.test(gene="MAJOR", max_maf=0.05)["note"]) == {block.note}

        # Each of three copies matches its neighbour, yet the outer two count as uncorrelated.
        repaired = wh.block("LDL", consortium.genes["TWINS"], study="A")
        assert np.linalg.eigvalsh(repaired.v).min() > -1e-9
        x = gather(consortium.cohorts[:1], "LDL", repaired.variants).x
        assert np.diag(repaired.v) == printed((x * x).sum(axis=1))
        rows = wh.test(gene="TWINS", study="A", max_maf=0.05)
        assert rows["p"].is_between(0, 1).sum() == 3
        assert set(rows["note"]) == {
            "1 pair outside the covariance window counted as 0; "
            "V was indefinite and was repaired to positive semi-definite"
        }


def test_a_study_without_covariances_is_named(tmp_path):
    consortium = simulate(3, ["LDL"]).changed("B", shares_covariances=False)
    with consortium.load(tmp_path) as wh:
        assert_single_matches(wh, consortium)
        row = wh.test(gene="PLAIN", test="burden", max_maf=0.5).row(named=True)
        assert row["note"].startswith("scores left out for lack of covariances in B (")
        assert (row["n_studies"], row["n"]) == (2, 800)
        others = gather(consortium.cohorts[::2], "LDL", consortium.genes["PLAIN"])
        expected = individuals.regress(others.x.sum(axis=0), others.y)
        assert row["statistic"] == printed(expected["statistic"])

        alone = wh.test(gene="PLAIN", study="B", max_maf=0.5)
        assert alone["p"].count() == 0
        assert all("lack of covariances in B" in note for note in alone["note"])
