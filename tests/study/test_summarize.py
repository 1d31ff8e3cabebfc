"""`rvw summarize` on files written here, against plain formulas on individuals."""

import gzip
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pgenlib
import polars as pl
import pytest
from scipy import special, stats

from rvwarehouse import Warehouse, summarize
from rvwarehouse.formats.studies import open_study
from rvwarehouse.study.fitting import fit
from tests.study.shared_files import files_of, rows_of, u_and_v, write_table, write_vcf

N = 200


@pytest.fixture
def cohort(tmp_path, monkeypatch):
    """g.vcf, and p.tsv with its rows in another order."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(5)
    ids = [f"{number:03}" for number in range(N)]
    pc1 = rng.normal(size=N)
    calls = rng.binomial(2, special.expit(pc1[:, None] + np.linspace(-4, 2, 8))).astype(float)
    calls[rng.random(calls.shape) < 0.03] = np.nan
    age, sex, site = rng.uniform(30, 70, N), rng.integers(1, 3, N), rng.integers(1, 4, N)
    columns = {
        "IID": np.array(ids),
        "LDL": 0.05 * age + pc1 + (site == 2) + rng.normal(size=N),
        "HDL": np.where(rng.random(N) < 0.2, np.nan, rng.exponential(size=N)),
        "CAD": rng.binomial(1, special.expit(pc1 - 1)),
        "age": np.where(np.arange(N) < 2, np.nan, age),
        "sex": np.array(["", "M", "F"])[sex],
        "PC1": pc1,
        "PC2": rng.normal(size=N),
        "site": site,
        "city": np.array(["", "Oslo", "New York", "Lund"])[site],
    }
    order = rng.permutation(N)

    def save(path="p.tsv", **changes):
        changed = columns | changes
        write_table(path, {k: np.array(v)[order] for k, v in changed.items() if v is not None})

    write_vcf("g.vcf", ids, calls)
    save()
    return SimpleNamespace(**columns, calls=calls, sex_code=sex, save=save)


@pytest.fixture
def run(rvw, cohort):
    def summarize(options, status=0):
        words = f"summarize --vcf g.vcf --pheno p.tsv --out s {options}".split()
        return rvw(*words, status=status).stderr

    return summarize


def complete(calls, y, covariates):
    x = np.column_stack([np.ones(len(y)), *covariates])
    has = ~np.isnan(y) & ~np.isnan(x).any(axis=1)
    g = calls[has]
    return np.where(np.isnan(g), np.nanmean(g, axis=0), g), y[has], x[has]


def residual(x, y):
    return y - x @ np.linalg.lstsq(x, y)[0]


def linear(g, y, x):
    r = residual(x, y)
    return g.T @ r / r.var(), g.T @ residual(x, g) / r.var()


def logistic(g, y, x):
    beta = np.zeros(x.shape[1])
    for _ in range(20):
        m = special.expit(x @ beta)
        beta += np.linalg.solve(x.T * m * (1 - m) @ x, x.T @ (y - m))
    m = special.expit(x @ beta)
    w = np.diag(m * (1 - m))
    return g.T @ (y - m), g.T @ (w - w @ x @ np.linalg.inv(x.T @ w @ x) @ x.T @ w) @ g


def ranks(y):
    return stats.norm.ppf((stats.rankdata(y) - 0.5) / len(y))


def assert_written(prefix, expected):
    for written, exact in zip(u_and_v(prefix), expected, strict=True):
        np.testing.assert_allclose(written, exact, rtol=6e-6, atol=1e-7)


def test_traits_with_their_own_missing_people_match_plain_formulas(run, cohort):
    said = run("--trait LDL,HDL,CAD --covariates age,age^2,sex,age*sex,PC1-PC2,city")
    c = cohort
    x = [c.age, c.age**2, c.sex_code, c.age * c.sex_code, c.PC1, c.PC2, c.site == 1, c.site == 2]
    assert_written("s.LDL", linear(*complete(c.calls, c.LDL, x)))
    assert_written("s.HDL", linear(*complete(c.calls, c.HDL, x)))
    assert_written("s.CAD", logistic(*complete(c.calls, c.CAD, x)))
    assert "2 without age" in said
    assert "city (categories)" in said
    assert "0 is a control and 1 a case" in said
    assert "Warning" not in said
    shared = gzip.decompress(files_of("s.LDL")[0].read_bytes()).decode()
    assert not any(city in shared for city in c.city)


def test_the_order_of_residuals_and_ranks(run, cohort):
    g, y, x = complete(cohort.calls, cohort.HDL, [cohort.PC1])
    for options, expected in {
        "--residuals": linear(g, residual(x, y), x[:, :1]),
        "--residuals --inverse-normal": linear(g, ranks(residual(x, y)), x[:, :1]),
        "--inverse-normal": linear(g, ranks(y), x),
    }.items():
        run(f"--trait HDL --covariates PC1 {options}")
        assert_written("s.HDL", expected)


def test_people_alike_in_trait_and_covariates_share_a_rank():
    rng = np.random.default_rng(0)
    y, group = rng.integers(0, 5, 999), rng.integers(0, 2, 999) * 0.1
    model = fit("y", y, {"group": group}, residuals_first=True, inverse_normal=True)
    assert len(set(model.analyzed)) == 10


def test_numbered_categories_from_a_separate_table(run, cohort):
    write_table("c.csv", {"Sample ID": cohort.IID[5:], "Centre": cohort.site[5:]}, ",")
    said = run("--trait LDL --covar c.csv --categorical centre")
    x = [cohort.site[5:] == 1, cohort.site[5:] == 2]
    assert_written("s.LDL", linear(*complete(cohort.calls[5:], cohort.LDL[5:], x)))
    assert "genotyped, but not in c.csv: 5 samples (000, 001, 002, ...)" in said


def test_a_power_is_not_the_column_that_it_resembles(run, cohort):
    cohort.save(AGE2=cohort.PC2)
    run("--trait LDL --covariates age^2")
    assert_written("s.LDL", linear(*complete(cohort.calls, cohort.LDL, [cohort.age**2])))


def test_useless_covariates_are_dropped_by_name(run, cohort):
    cohort.save(one=[0.1] * N, months=12 * cohort.age + 3, chip=["v2"] * N)
    said = run("--trait LDL --covariates one,age,months,chip")
    for dropped in ("one is constant", "months is collinear", "chip is constant"):
        assert dropped in said
    assert_written("s.LDL", linear(*complete(cohort.calls, cohort.LDL, [cohort.age])))


@pytest.mark.parametrize(
    "codes", [(0, 1, -9), (1, 2, -9), (1, 2, 0), ("control", "Case", "NA"), ("FALSE", "TRUE", "")]
)
def test_binary_codings(run, cohort, codes):
    status = np.where(np.arange(N) < 10, 2, cohort.CAD)
    cohort.save(CAD=np.array(codes)[status])
    said = run("--trait CAD --covariates PC1")
    y = np.where(status == 2, np.nan, status)
    assert_written("s.CAD", logistic(*complete(cohort.calls, y, [cohort.PC1])))
    assert ("--quantitative CAD" in said) == (codes == (1, 2, 0))


def test_a_slip_in_a_binary_trait_is_named(run, cohort):
    cohort.save(CAD=[11, *cohort.CAD[1:]])
    assert "taken as quantitative because it has the value 11" in run("--trait CAD")


def test_a_count_can_be_called_quantitative(run, cohort):
    cohort.save(grade=cohort.site - 1)
    run("--trait grade --quantitative grade")
    assert_written("s.grade", linear(*complete(cohort.calls, cohort.site - 1, [])))


def test_minus_nine_is_a_value_of_a_quantitative_trait(run, cohort):
    y = np.where(np.arange(N) < 4, -9, cohort.LDL)
    cohort.save(LDL=y)
    assert "LDL is -9 for 4 samples" in run("--trait LDL")
    assert_written("s.LDL", linear(*complete(cohort.calls, y, [])))


def test_samples_that_do_not_match_are_explained(run, cohort):
    cohort.save(IID=[name.lstrip("0") or "x" for name in cohort.IID])
    cohort.calls[-1] = np.nan
    write_vcf("g.vcf", cohort.IID, cohort.calls)
    said = run("--trait LDL")
    assert "Matched 99 of 200 genotyped samples" in said
    assert "99 IDs that would match but for case or zeros" in said
    assert "with every genotype missing: 1 sample (199)" in said
    assert_written("s.LDL", linear(*complete(cohort.calls[100:-1], cohort.LDL[100:-1], [])))


@pytest.mark.parametrize("form", ["{}", "fam {}", "fam\t{}\t0\t0\t1\t-9"])
def test_keep(run, cohort, form):
    Path("keep").write_text("\n".join(map(form.format, [*cohort.IID[:150], "stranger"])))
    said = run("--trait LDL --keep keep")
    assert "keep lists 1 sample (stranger) with no genotypes" in said
    assert_written("s.LDL", linear(*complete(cohort.calls[:150], cohort.LDL[:150], [])))


def test_a_vcf_that_joins_family_and_person(run, cohort):
    write_vcf("g.vcf", [f"{name}_1" for name in cohort.IID], cohort.calls)
    write_table("p.tsv", {"#FID": cohort.IID, "IID": [1] * N, "LDL": cohort.LDL}, " ")
    run("--trait LDL")
    assert_written("s.LDL", linear(*complete(cohort.calls, cohort.LDL, [])))


def test_a_parquet_table_with_its_own_names(cohort):
    pl.DataFrame({"barcode": cohort.IID, "HDL (mmol/L)": cohort.HDL}).write_parquet("p.parquet")
    summarize(vcf="g.vcf", pheno="p.parquet", id_column="barcode", trait="HDL (mmol/L)", out="s")
    assert_written("s.HDL_mmol_L", linear(*complete(cohort.calls, cohort.HDL, [])))


def test_pgen_gives_the_sex_that_the_table_lacks(rvw, cohort):
    with pgenlib.PgenWriter(b"g.pgen", N, variant_ct=8, nonref_flags=False) as writer:
        writer.append_biallelic_batch(np.nan_to_num(cohort.calls.T, nan=-9).astype("i1", order="C"))
    write_table("g.psam", {"#IID": cohort.IID, "SEX": cohort.sex_code})
    sites = {"#CHROM": [1] * 8, "POS": range(1, 9), "ID": "." * 8, "REF": "A" * 8, "ALT": "G" * 8}
    write_table("g.pvar", sites)
    cohort.save(sex=None)
    inputs = ("--pgen", "g", "--pheno", "p.tsv")
    rvw("summarize", *inputs, "--trait", "LDL", "--covariates", "sex", "--out", "s")
    assert_written("s.LDL", linear(*complete(cohort.calls, cohort.LDL, [cohort.sex_code])))


def test_chromosome_x_takes_sex_from_the_table(run, cohort):
    write_vcf("g.vcf", cohort.IID, cohort.calls, chrom="X", start=2_700_000)
    run("--trait HDL --build hg19")
    calls = np.where((cohort.sex_code[:, None] == 1) & (cohort.calls == 1), np.nan, cohort.calls)
    male = cohort.sex_code[~np.isnan(cohort.HDL), None] == 1
    calls = calls[~np.isnan(cohort.HDL)]
    counts = [float(row["INFORMATIVE_ALT_AC"]) for row in rows_of(files_of("s.HDL")[0])]
    assert counts == list(np.nansum(calls / (1 + male), axis=0))
    run("--trait HDL --build GRCh38")  # where these positions are pseudo-autosomal
    assert_written("s.HDL", linear(*complete(cohort.calls, cohort.HDL, [])))


def test_a_pedigree_gives_its_traits_covariates_and_relatives(rvw, cohort):
    fathers = ["000", "000", "gone", "gone", "000"] + ["0"] * (N - 5)
    fathers[0] = "0"
    people = zip(cohort.IID, fathers, cohort.LDL, cohort.PC1, strict=True)
    Path("p.ped").write_text("".join(f"f {i} {up} 0 1 {y} {x}\n" for i, up, y, x in people))
    Path("p.dat").write_text("T LDL\nC PC1\n")
    said = rvw(
        "summarize", "--vcf", "g.vcf", "--ped", "p.ped", "--dat", "p.dat", "--out", "s"
    ).stderr
    assert "5 samples have a relative" in said
    assert_written("s.LDL", linear(*complete(cohort.calls, cohort.LDL, [cohort.PC1])))


def test_region_and_window(run):
    run("--trait LDL --region 1:3,000,100-3,000,300 --cov-window 100")
    assert np.isnan(u_and_v("s.LDL")[1]).tolist() == [[0, 0, 1], [0, 0, 0], [1, 0, 0]]


def test_a_bundle_loads_with_the_same_scores(cohort):
    inputs = {"vcf": "g.vcf", "pheno": "p.tsv", "trait": "CAD", "covariates": ["PC1"]}
    (bundle,) = summarize(**inputs, bundle=True, build="hg38", out="s").files
    assert open_study([bundle]).header.build == "GRCh38"
    with Warehouse("w.duckdb") as wh:
        wh.ingest([bundle], study="s")
        scores = wh.sql("select u, v from scores order by variant")
    u, v = logistic(*complete(cohort.calls, cohort.CAD, [cohort.PC1]))
    np.testing.assert_allclose(scores["u"], u, rtol=1e-6)
    np.testing.assert_allclose(scores["v"], np.diag(v), rtol=1e-6)


def with_first(value, values):
    return [value, *values[1:]]


@pytest.mark.parametrize(
    ("change", "options", "status", "message"),
    [
        (lambda c: {"IID": [f"s{i}" for i in c.IID]}, "", 1, "and theirs look like '000'"),
        (lambda c: {"IID": with_first("001", c.IID)}, "", 1, "the sample ID '001' is on line"),
        (lambda c: {"IID": with_first("", c.IID)}, "", 1, "the sample ID is missing"),
        (lambda c: {"IID": None}, "", 1, "--id-column"),
        (lambda c: {"LDL": [3.5] * N}, "", 2, "LDL does not vary"),
        (lambda c: {"LDL": ["NA"] * N}, "", 2, "200 lack LDL"),
        (lambda c: {"LDL": with_first("<0.5", c.LDL)}, "", 1, "'<0.5' is not a number"),
        (lambda c: {"LDL": with_first("inf", c.LDL)}, "", 1, "'LDL' is infinite"),
        (lambda c: {"PC1": with_first("x", c.PC1)}, "--covariates PC1", 1, "'x' is not a number"),
        (lambda c: {"LDL": with_first("\uff11", c.LDL)}, "", 1, "is not a plain number"),
        (lambda c: {"LDL": with_first(2, c.CAD)}, "", 1, "and 2 for 1. Code a binary trait"),
        (lambda c: {"tube": c.IID}, "--covariates tube", 2, "too many: 200 among 200"),
        (lambda c: {"twice": 2 * c.LDL}, "--covariates twice", 2, "explain all of LDL"),
        (lambda c: {"LDL": 1 * (c.PC2 > 0)}, "--covariates PC1,PC2", 2, "PC2 separates"),
        (
            lambda c: {"LDL": c.CAD * (c.site != 2)},
            "--covariates PC1,city",
            2,
            "not converge: city",
        ),
        (lambda c: {}, "--covariates ldl --inverse-normal", 2, "both a trait and a covariate"),
        (lambda c: {}, "--covariates agee", 1, "Did you mean age?"),
        (lambda c: {}, "--covariates city^2", 2, "city holds categories"),
        (lambda c: {}, "--categorical site", 2, "not among the covariates"),
        (lambda c: {}, "--covar p.tsv", 2, "name its columns with --covariates"),
        (lambda c: {}, "--out ./", 2, "the start of the files' names"),
        (lambda c: {}, "--bed g", 2, "only one of"),
        (lambda c: {}, "--build 36", 2, "GRCh37 or GRCh38"),
        (lambda c: {}, "--cov-window -1", 2, "--cov-window"),
        (lambda c: {}, "--dosage-field HDS", 1, "there is no FORMAT field HDS"),
        (lambda c: {}, "--out nowhere/s", 2, "does not exist"),
    ],
)
def test_clear_errors_leave_no_files(run, cohort, change, options, status, message):
    cohort.save(**change(cohort))
    assert message in run(f"--trait LDL {options}", status)
    assert sorted(path.name for path in Path().iterdir()) == ["g.vcf", "p.tsv"]


def test_an_input_is_never_overwritten(run):
    Path("s.LDL.singlevar.cov.txt.gz.tbi").symlink_to("p.tsv")
    assert "would overwrite" in run("--trait LDL", status=2)
