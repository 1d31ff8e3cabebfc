"""Conditional analysis, against regression on the individuals."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from rvwarehouse import RvwError, UnknownNameError, UsageError
from tests.analysis import individuals
from tests.consortium import Cohort, Consortium

LEAD, PROXY, SECOND = "1:300000:C:T", "1:300100:C:T", "1:5000:C:T"
FAR, ELSEWHERE, TAG = "1:3000000:C:T", "2:1000:C:T", "1:200000:C:T"
SHADOW = [f"1:{100_000 + 10 * i}:A:G" for i in range(6)]


@pytest.fixture(scope="module")
def people():
    """The gene's rare alleles lie on the haplotypes of LEAD, and have no effect of their own."""
    rng, cohorts = np.random.default_rng(3), []
    for name, n, sd in [("A", 1500, 1), ("B", 1000, 3), ("C", 800, 0.4)]:
        lead = rng.random((2, n)) < 0.15
        calls = {v: (lead & (rng.random((2, n)) < 0.04)).sum(axis=0) for v in SHADOW}
        calls |= {v: rng.binomial(2, 0.3, n) for v in (SECOND, FAR, ELSEWHERE)}
        calls |= {LEAD: lead.sum(axis=0), PROXY: lead.sum(axis=0), TAG: calls[SHADOW[0]]}
        y = 0.8 * calls[LEAD] + 0.3 * (calls[SECOND] + calls[FAR]) + rng.normal(size=n)
        cohorts.append(Cohort(name, calls, {"LDL": sd * y}))
    return Consortium(cohorts, {"SHADOW": SHADOW})


@pytest.fixture(scope="module")
def shadowed(people, tmp_path_factory):
    with people.load(tmp_path_factory.mktemp("shadow")) as warehouse:
        yield warehouse


def adjusted(cohorts, given):
    """Each study regresses the conditioning variants out of its genotypes and its trait."""
    xs, ys = [], []
    for cohort in cohorts:
        z = np.column_stack([np.ones(cohort.n), *(cohort.calls[v] for v in given)])
        both = np.column_stack([cohort.traits["LDL"], *(cohort.calls[v] for v in SHADOW)])
        rest = both - z @ np.linalg.lstsq(z, both)[0]
        rest /= rest[:, 0].std()
        ys.append(rest[:, 0])
        xs.append(rest[:, 1:].T)
    plain = individuals.gather(cohorts, "LDL", SHADOW)
    return individuals.People(plain.variants, np.hstack(xs), np.hstack(ys), plain.ac, plain.an)


def run(warehouse, **options):
    return warehouse.test(**{"gene": "SHADOW", "max_maf": 0.05} | options)


def with_calls(people, study, change):
    [cohort] = [c for c in people.cohorts if c.name == study]
    calls = {v: g for v, g in (cohort.calls | change).items() if g is not None}
    return people.changed(study, calls=calls)


@pytest.mark.parametrize("given", [[LEAD], [LEAD, SECOND], [SECOND, LEAD, PROXY], [TAG, LEAD]])
def test_gene_tests_equal_regression_on_the_individuals(people, shadowed, given):
    rows = {row["test"]: row for row in run(shadowed, condition=given).to_dicts()}
    joint = adjusted(people.cohorts, given)
    kept = np.linalg.norm(joint.x, axis=1) > 1e-8
    for name, value in individuals.burden(joint, np.ones(6)).items():
        assert rows["burden"][name] == pytest.approx(value, rel=1e-3)
    for name, value in individuals.skat(joint, individuals.WEIGHTS["beta"](joint.maf)).items():
        assert rows["skat"][name] == pytest.approx(value, rel=1e-3)
    rest = individuals.People(
        joint.variants[kept], joint.x[kept], joint.y, joint.ac[kept], joint.an[kept]
    )
    vt = individuals.vt(rest, np.ones(kept.sum()))
    assert rows["vt"]["statistic"] == pytest.approx(vt["statistic"], rel=1e-3)
    assert rows["vt"]["p"] == pytest.approx(vt["p"], rel=0.06, abs=4 * vt["p_se"])
    assert rows["burden"]["condition"] == ",".join(given)


def test_the_unconditional_columns_are_those_of_a_plain_run(shadowed):
    plain, rows = run(shadowed), run(shadowed, condition=LEAD)
    for name in ("p", "mlog10p", "beta", "maf_cutoff"):
        assert rows[f"{name}_unconditional"].to_list() == pytest.approx(plain[name].to_list())
    assert plain["p"].max() < 1e-8
    assert rows["p"].min() > 0.01


def test_single_variants_equal_regression_on_the_individuals(people, shadowed):
    rows = shadowed.single(gene="SHADOW", condition=[LEAD, SECOND])
    joint = adjusted(people.cohorts, [LEAD, SECOND])
    for row, x in zip(rows.to_dicts(), joint.x, strict=True):
        for name in ("beta", "se", "p"):
            assert row[name] == pytest.approx(individuals.regress(x, joint.y)[name], rel=2e-3)
    assert rows["p_unconditional"].equals(shadowed.single(gene="SHADOW")["p"])
    signs = [adjusted([cohort], [LEAD, SECOND]) for cohort in people.cohorts]
    expected = zip(*(np.where(own.x @ own.y > 0, "+", "-") for own in signs), strict=True)
    assert rows["direction"].to_list() == ["".join(row) for row in expected]


def test_every_spelling_and_a_file_give_the_same_rows(shadowed, tmp_path):
    (listed := tmp_path / "given.txt").write_text(f"{LEAD}\n")
    for typed in ("chr1:300000_C/T", "1:300000:T:C", str(listed), [LEAD, LEAD]):
        assert_frame_equal(run(shadowed, condition=typed), run(shadowed, condition=LEAD))


def test_an_unknown_variant_is_named(shadowed):
    for method in (shadowed.test, shadowed.single):
        with pytest.raises(UnknownNameError, match="1:7:A:C"):
            method(gene="SHADOW", condition=[LEAD, "1:7:A:C"])
    with pytest.raises(UsageError, match="either auto or variants"):
        run(shadowed, condition=["auto", LEAD])


def test_a_perfect_proxy_drops_out(shadowed):
    rows = shadowed.test(variants=PROXY, max_maf=0.5, test=["burden", "skato"], condition=LEAD)
    assert rows["p"].null_count() == 2
    assert rows["p_unconditional"].max() < 1e-50
    assert rows["note"].str.contains("1 variant wholly explained").all()
    single = shadowed.single(variants=[LEAD, PROXY], condition=LEAD)
    assert single["p"].null_count() == 2
    assert single["note"].to_list() == [
        "is a conditioning variant",
        "wholly explained by the conditioning",
    ]


def test_the_note_names_members_and_variants_out_of_reach(shadowed):
    [note] = run(shadowed, condition=[SHADOW[1], FAR, ELSEWHERE, LEAD])["note"].unique()
    assert f"outside the covariance window: {FAR}, {ELSEWHERE};" in note
    assert note.endswith(f"belongs to the group: {SHADOW[1]}")


@pytest.mark.parametrize("fault", ["no row", "fails QC", "no covariances"])
def test_a_study_that_cannot_adjust_is_left_out(people, tmp_path, fault):
    patchy = np.where(np.arange(1000) % 4, people.cohorts[1].calls[LEAD], -1)
    faulty = {
        "no row": with_calls(people, "B", {LEAD: None}),
        "fails QC": with_calls(people, "B", {LEAD: patchy}),
        "no covariances": people.changed("B", shares_covariances=False),
    }[fault]
    with faulty.load(tmp_path) as warehouse:
        for method in (warehouse.test, warehouse.single):
            rows = method(gene="SHADOW", condition=LEAD)
            others = method(gene="SHADOW", condition=LEAD, study=["A", "C"])
            assert_frame_equal(rows.drop("note", "direction"), others.drop("note", "direction"))
            assert set(rows["note"]) == {"left out for lack of a usable conditioning variant: B"}
            kept = method(gene="SHADOW", condition=LEAD, condition_missing="keep")
            assert kept["p_unconditional"].to_list() == pytest.approx(
                method(gene="SHADOW")["p"].to_list()
            )
            assert kept["note"].str.contains("not fully adjusted .*: B").all()
            alone = method(gene="SHADOW", condition=LEAD, study="B")
            assert alone["p"].null_count() == alone.height == rows.height
            assert alone["note"].str.contains("left out for lack").all()


@pytest.mark.parametrize("row", [np.zeros(1000, int), None])
def test_a_study_with_no_carrier_needs_no_adjustment(people, tmp_path, row):
    with with_calls(people, "B", {LEAD: row}).changed(absent="reference").load(tmp_path) as wh:
        [found] = run(wh, condition=LEAD, test="burden").to_dicts()
    joint = adjusted(with_calls(people, "B", {LEAD: np.zeros(1000, int)}).cohorts, [LEAD])
    assert found["p"] == pytest.approx(individuals.burden(joint, np.ones(6))["p"], rel=1e-3)
    assert (found["n_studies"], found["note"]) == (3, None)


@pytest.mark.parametrize(
    ("options", "picked"),
    [
        ({}, [LEAD, SECOND]),
        ({"condition_window": 199_950}, [LEAD, SECOND]),
        ({"condition_window": 199_949}, [SECOND]),
        ({"condition_p": 1e-60}, [LEAD]),
        ({"max_maf": 0.2}, [SECOND]),
        ({"condition_window": 10}, []),
    ],
)
def test_auto_picks_stepwise(shadowed, options, picked):
    rows = run(shadowed, condition="auto", **options)
    assert set(rows["condition"]) == {",".join(picked) or None}
    named = run(shadowed, condition=picked, **options)
    assert_frame_equal(rows.select(named.columns), named)


def test_auto_serves_single_variants(shadowed):
    named = shadowed.single(gene="SHADOW", condition=[LEAD, SECOND])
    assert_frame_equal(shadowed.single(gene="SHADOW", condition="auto"), named)


@pytest.mark.parametrize("condition", [f"'{LEAD},{SECOND}'", f"['{LEAD}', '{SECOND}']", "'auto'"])
def test_sql_conditions_as_python_does(shadowed, condition):
    row = shadowed.sql(f"select unnest(rv_skato('LDL', {SHADOW}, condition := {condition}))")
    expected = run(shadowed, test="skato", condition=[LEAD, SECOND])
    shared = [name for name in row.columns if name in expected]
    assert {"p_unconditional", "rho"} < set(shared)
    assert_frame_equal(row.select(shared), expected.select(shared))


def test_sql_reads_no_file_of_variants(shadowed, tmp_path):
    (listed := tmp_path / "given.txt").write_text(f"{LEAD}\n")
    with pytest.raises(RvwError, match="no variant"):
        shadowed.sql(f"select rv_burden('LDL', {SHADOW}, condition := '{listed}')")


def test_the_demos_shadow_gene_loses_its_signal(wh):
    rows = wh.test(all=True, trait="LDL", mask="nonsynonymous", condition="auto")
    shadow = rows.filter(gene="BCAM")
    assert shadow["p_unconditional"].max() < 1e-15
    assert shadow["p"].min() > 0.05
    assert_frame_equal(shadow, wh.test(gene="BCAM", trait="LDL", condition="rs7412"))
    assert rows.filter(pl.col("gene") == "LDLR")["p"].min() < 1e-8
