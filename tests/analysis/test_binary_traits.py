"""Binary traits through a warehouse, from regenie's files of people who are kept for reference."""

import numpy as np
import polars as pl
import pytest
from scipy.special import expit
from scipy.stats import chi2, hypergeom

from rvwarehouse import Warehouse
from rvwarehouse.analysis.conditional.adjusting import UNDERSTATED
from rvwarehouse.errors import UsageError
from rvwarehouse.formats.raremetal.writer import Phenotypes
from rvwarehouse.stats.registry import TESTS
from rvwarehouse.study.files import write_study
from rvwarehouse.study.genotypes import Genotypes

N = 4000  # in each of two studies
FREQUENCIES = (0.0003, 0.0005, 0.004, 0.006, 0.994, 0.2)
VARIANTS = [f"1:{pos}:A:G" for pos in range(1, len(FREQUENCIES) + 1)]
*RARE, COMMON = VARIANTS
GROUP = {"variants": RARE, "max_maf": 0.05}
HEADER = (
    "Name Chr Pos Ref Alt Trait Cohort Model Effect LCI_Effect UCI_Effect Pval AAF Num_Cases "
    "Cases_Ref Cases_Het Cases_Alt Num_Controls Controls_Ref Controls_Het Controls_Alt Info"
)


@pytest.fixture(scope="module")
def people():
    """Genotypes (variants, people), their minor alleles, and the traits."""
    rng = np.random.default_rng(3)
    g = rng.binomial(2, np.array(FREQUENCIES)[:, None], (len(VARIANTS), 2 * N))
    g[3] = rng.binomial(g[5], 0.03)  # on the common variant's haplotypes
    minor = np.where(np.array(FREQUENCIES)[:, None] > 0.5, 2 - g, g)
    log_odds = 1.6 * minor[:5].sum(axis=0) + 0.8 * g[5]
    traits = {"RARE": expit(log_odds - 4.7), "EVEN": expit(log_odds / 4 - 0.1)}
    return g, minor, {name: rng.random(2 * N) < risk for name, risk in traits.items()}


def write_htp(path, g, y, *, inflation, swapped):
    lines = [HEADER.split()]
    for variant, calls in zip(VARIANTS, g, strict=True):
        pos, ref, alt = variant.split(":")[1:]
        if swapped:
            ref, alt, calls = alt, ref, 2 - calls
        u, v = calls @ (y - y.mean()), N * calls.var() * y.var()
        se = v**-0.5
        v *= inflation if u * u > 3.85 * inflation * v else 1
        p = chi2.sf(u * u / v, 1)
        counts = [x for own in (y, ~y) for x in (own.sum(), *np.bincount(calls[own], minlength=3))]
        info = f"REGENIE_BETA={u / v};REGENIE_SE={se};SCORE={u};SKATV={v};LOG10P={-np.log10(p)}"
        effects = np.exp(np.clip(u / v + np.array([0, -1.96, 1.96]) * se, -50, 50))
        model = "ADD-FIRTH" if inflation > 1 else "ADD"
        site = [f"1:{pos}:{ref}:{alt}", 1, pos, ref, alt, "Y", "S", model]
        lines.append([*site, *effects, p, calls.mean() / 2, *counts, info])
    path.write_text("".join("\t".join(map(str, line)) + "\n" for line in lines))
    return path


def load(folder, people, inflation=1, swapped=""):
    g, _, traits = people
    sites = pl.select(chrom=pl.lit("1"), pos=pl.int_range(1, 7), ref=pl.lit("A"), alt=pl.lit("G"))
    warehouse = Warehouse(folder / "warehouse.duckdb")
    for study, own in (("A", slice(N)), ("B", slice(N, None))):
        height = np.random.default_rng(0).normal(size=N)
        genotypes = Genotypes.from_calls(sites, g[:, own].astype(np.int8))
        score, _ = write_study(folder / study, "HEIGHT", genotypes, Phenotypes(height, height))
        warehouse.ingest(score, study=study, trait="HEIGHT")
        for trait, y in traits.items():
            path = folder / f"{study}_{trait}.regenie"
            write_htp(path, g[:, own], y[own], inflation=inflation, swapped=study == swapped)
            warehouse.ingest(path, study=study, trait=trait, borrow_ld="HEIGHT")
    return warehouse


@pytest.fixture(scope="module")
def wh(tmp_path_factory, people):
    with load(tmp_path_factory.mktemp("binary"), people) as warehouse:
        yield warehouse


def logistic(y, *columns):
    """The first column's coefficient, with an intercept for each study."""
    x, beta = np.column_stack([*columns, np.eye(2).repeat(N, axis=0)]), np.zeros(len(columns) + 2)
    for _ in range(25):
        p = expit(x @ beta)
        beta += np.linalg.solve((x.T * p * (1 - p)) @ x, x.T @ (y - p))
    return beta[0]


def test_auto_corrects_unbalanced_traits_alone(wh):
    rows = wh.test(**GROUP, test="burden")
    assert dict(rows["trait", "p_method"].rows()) == {
        "EVEN": "normal", "HEIGHT": "normal", "RARE": "saddlepoint",
    }  # fmt: skip
    assert rows.filter(trait="HEIGHT")["cases", "odds_ratio"].row(0) == (None, None)
    assert "cases" not in wh.test(**GROUP, trait="HEIGHT").columns
    forced = wh.test(**GROUP, test="skat", spa="on")["p_method"].str.ends_with("+saddlepoint")
    assert forced.to_list() == [True, False, True]
    assert wh.single()["p_method"].value_counts(sort=True).rows() == [
        ("normal", 12), ("saddlepoint", 6),
    ]  # fmt: skip


def test_a_variant_has_the_p_of_the_exact_stratified_test(wh, people):
    _, minor, traits = people
    g, y = minor[2].reshape(2, N), traits["RARE"].reshape(2, N)
    studies = zip(g.sum(axis=1), y.sum(axis=1), strict=True)
    mass = np.convolve(*(hypergeom.pmf(np.arange(k + 1), N, ill, k) for k, ill in studies))
    seen = (g * y).sum()
    exact = -np.log10(mass[seen] / 2 + mass[seen + 1 :].sum())
    row, plain = (wh.single(trait="RARE", variants=RARE[2], spa=x) for x in ("auto", "off"))
    assert row["mlog10p"][0] == pytest.approx(exact, rel=0.05)
    assert plain["mlog10p"][0] > 1.2 * exact


def test_off_is_the_sql_view(wh):
    view = wh.sql("select p from meta_variants where trait = 'RARE' order by variant")
    assert wh.single(trait="RARE", spa="off")["p"].to_list() == pytest.approx(view["p"].to_list())


def test_counts_and_odds_ratios_are_those_of_the_people(wh, people):
    g, minor, traits = people
    y, burden = traits["RARE"], minor[:5].sum(axis=0)
    row = wh.test(**GROUP, trait="RARE", test="burden").row(0, named=True)
    assert (row["cases"], row["controls"]) == (y.sum(), (~y).sum())
    assert (row["mac_cases"], row["mac_controls"]) == (burden[y].sum(), burden[~y].sum())
    assert row["beta"] == pytest.approx(np.log(row["odds_ratio"]))
    assert row["beta"] == pytest.approx(logistic(y, burden), abs=0.1)
    rows = wh.single(trait="RARE")
    assert rows["ac_cases", "ac_controls"].rows() == list(zip(g @ y, g @ ~y, strict=True))
    assert rows["beta"][4] == pytest.approx(logistic(y, g[4]), abs=0.15)
    assert rows["or_lower"][4] < rows["odds_ratio"][4] < rows["or_upper"][4] < 1


def test_a_conditional_row_is_corrected_and_has_the_adjusted_odds_ratio(wh, people):
    g, _, traits = people
    asked = {"trait": "RARE", "variants": RARE[3], "condition": COMMON}
    single = wh.single(**asked).row(0, named=True)
    group = wh.test(**asked, test="burden", max_maf=0.05, top_variant=True).row(0, named=True)
    for name in ("p", "p_unconditional", "odds_ratio", "beta_unconditional"):
        assert single[name] == pytest.approx(group[name], rel=1e-4)
    assert group["p_top"] == pytest.approx(single["p"])
    assert single["p"] > wh.single(**asked, spa="off")["p"][0]
    assert UNDERSTATED not in single["note"] + group["note"]
    assert single["beta"] == pytest.approx(logistic(traits["RARE"], g[3], g[5]), abs=0.15)
    assert wh.single(**asked | {"condition": "auto"})["condition"][0] == COMMON


@pytest.mark.parametrize("change", [{"inflation": 2}, {"swapped": "B"}])
def test_a_study_s_own_correction_or_spelling_changes_nothing(wh, people, tmp_path, change):
    asked = {**GROUP, "trait": "RARE", "test": list(TESTS)}
    with load(tmp_path, people, **change) as other:
        for name in ("p", "odds_ratio", "mac_cases"):
            found, expected = (
                each.test(**asked)[name].drop_nulls().to_list() for each in (other, wh)
            )
            assert found == pytest.approx(expected, rel=1e-3, abs=0)
        stored, plain = (each.test(**asked, spa="off")["mlog10p"][0] for each in (other, wh))
        assert (stored < 0.9 * plain) == ("inflation" in change)


def test_a_study_s_row_is_that_study_alone(wh):
    asked = {**GROUP, "trait": "RARE", "test": "burden"}
    row = wh.test(**asked, by_study=True).filter(study="B")["p", "cases", "odds_ratio"].row(0)
    assert row == pytest.approx(wh.test(**asked, study="B")["p", "cases", "odds_ratio"].row(0))


def test_monte_carlo_samples_the_corrected_test(wh):
    asked = {"variants": RARE[:3], "max_maf": 0.05, "trait": "RARE", "study": "A"}
    rows = wh.test(**asked, test=["burden", "skat", "vt", "skato"], confirm=1, max_draws=200_000)
    assert ((rows["p"] - rows["p_monte_carlo"]).abs() < 4 * rows["p_se"]).all()
    rows = wh.test(**asked, test="acato", method="monte-carlo", exceedances=10, max_draws=20_000)
    assert rows["p_method"][0] == "monte-carlo+saddlepoint"


def test_auto_collapses_and_sql_agrees(wh):
    def p(**options):
        return wh.test(**GROUP, trait="RARE", test="skat", **options)["p"][0]

    assert p() == p(collapse_mac=10) != p(collapse_mac=0)
    call = f"select rv_skat('RARE', {RARE}, spa := 'off', collapse_mac := 10).p as p"
    assert wh.sql(call)["p"][0] == pytest.approx(p(spa="off", collapse_mac=10))
    assert wh.test(**GROUP, trait="RARE", combine=True)["p_method"][0] == "cauchy+saddlepoint"


@pytest.mark.parametrize("bad", [{"spa": "yes"}, {"collapse_mac": -1}, {"missing_ld": "keep"}])
def test_bad_options_are_refused(wh, bad):
    with pytest.raises(UsageError, match="must be"):
        wh.test(**GROUP, **bad)


def test_conditioning_on_a_strong_effect_gives_the_exact_stratified_p(wh, people):
    g, _, traits = people
    y, mass, seen = traits["RARE"].reshape(2, N), [1.0], g[3] @ traits["RARE"]
    for own, common, ill in zip(g[3].reshape(2, N), g[5].reshape(2, N), y, strict=True):
        for alike in (common == 1, common == 2):
            sizes = alike.sum(), ill[alike].sum(), own[alike].sum()
            mass = np.convolve(mass, hypergeom.pmf(np.arange(sizes[2] + 1), *sizes))
    # A mid-p over both tails: the far one ends as far below the mean as `seen` is above it.
    counts, below = np.arange(len(mass)), np.cumsum(mass)
    far = np.interp(2 * counts @ mass - seen, np.r_[-0.5, counts + 0.5], np.r_[0, below])
    found = wh.single(trait="RARE", variants=RARE[3], condition=COMMON)["p"][0]
    assert found == pytest.approx(far + mass[seen] / 2 + mass[seen + 1 :].sum(), rel=0.3)


def score_test(y, tested, given):
    """U and V of a column, from each study's logistic regression on the `given` ones."""
    total = np.zeros(2)
    for own in (slice(N), slice(N, None)):
        x, beta = np.column_stack([np.ones(N), *given[:, own]]), np.zeros(len(given) + 1)
        for _ in range(25):
            p = expit(x @ beta)
            weighted = x.T * p * (1 - p)
            beta += np.linalg.solve(weighted @ x, x.T @ (y[own] - p))
        rest = tested[own] - x @ np.linalg.solve(weighted @ x, weighted @ tested[own])
        total += rest @ (y[own] - p), rest**2 @ weighted[0]
    return total


@pytest.mark.parametrize("trait", ["RARE", "EVEN"])
@pytest.mark.parametrize("given", [[5], [2, 5], [4, 5]])
def test_conditional_scores_are_a_logistic_regression_s_at_every_door(wh, people, trait, given):
    g, _, traits = people
    names = [VARIANTS[each] for each in given]
    asked = {"trait": trait, "variants": RARE[3], "condition": names}
    row = wh.single(**asked).row(0, named=True)
    u, v = score_test(traits[trait], g[3], g[given])
    assert row["v"] == pytest.approx(v, rel=0.05)
    assert row["u"] == pytest.approx(u, abs=0.1 * v**0.5)
    call = f"select rv_burden('{trait}', ['{RARE[3]}'], condition := {names}).p as p"
    assert wh.sql(call)["p"][0] == pytest.approx(row["p"])


def test_off_is_the_plain_projection(wh):
    blocks = [wh.block("RARE", [RARE[3], COMMON], study=study) for study in "AB"]
    u = sum(each.u[0] - each.v[0, 1] / each.v[1, 1] * each.u[1] for each in blocks)
    v = sum(each.v[0, 0] - each.v[0, 1] ** 2 / each.v[1, 1] for each in blocks)
    asked = {"trait": "RARE", "variants": RARE[3], "condition": COMMON, "spa": "off"}
    for rows in (wh.single(**asked), wh.test(**asked, test="burden", max_maf=0.05)):
        assert rows["p"][0] == pytest.approx(chi2.sf(u * u / v, 1), rel=0.01)


def test_auto_conditioning_that_picks_nothing_changes_no_p(wh):
    rows = wh.single(trait="RARE", variants=VARIANTS, condition="auto", condition_p=1e-300)
    assert rows["p"].to_list() == pytest.approx(
        wh.single(trait="RARE")["p"].to_list(), rel=1e-9, abs=0
    )
