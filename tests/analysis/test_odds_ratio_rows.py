"""The odds ratios in result rows, against logistic regression on the people."""

import numpy as np
import pgenlib
import polars as pl
import pytest
from scipy.special import log_ndtr

from rvwarehouse import Warehouse
from rvwarehouse.analysis.odds_ratios import BY_PENALTY, ROUGH
from tests.stats.test_odds_ratio import regression, summarize

LIMITS = ["odds_ratio", "or_lower", "or_upper"]


def assert_near(row, studies):
    """Within half a standard error of the regression on the sum of the studies' genotypes."""
    estimate, lower, upper = np.log([row[name] for name in LIMITS])
    fitted = regression(studies, np.ones(studies[0][0].shape[1]))
    assert lower < estimate < upper
    assert estimate == pytest.approx(fitted, abs=(upper - lower) / 3.92 / 2)


def test_own_summaries_give_the_regression_for_the_alt_allele(rvw, tmp_path):
    rng, people = np.random.default_rng(1), 4000
    ids, studies = [f"P{number}" for number in range(people)], []
    for name in "AB":
        g, age = rng.binomial(2, [0.004, 0.003, 0.995], (people, 3)), rng.normal(size=people)
        y = rng.logistic(size=people) < -4.6 + 0.6 * age + 2.5 * (g @ [1, 1, -1] + 2)
        studies.append((g * 1.0, np.column_stack([np.ones(people), age]), y * 1.0))
        header = "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *ids])
        calls = ["\t".join(row) for row in np.array(["0/0", "0/1", "1/1"])[g.T]]
        lines = [f"1\t{100 + j}\t.\tA\tC\t.\t.\t.\tGT\t{row}" for j, row in enumerate(calls)]
        about = '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">\n##contig=<ID=1>'
        text = "\n".join(["##fileformat=VCFv4.2", about, header, *lines, ""])
        (tmp_path / f"{name}.vcf").write_text(text)
        table = pl.DataFrame({"IID": ids, "ill": y.astype(int), "age": age})
        table.write_csv(tmp_path / f"{name}.tsv", separator="\t")
        model = "--trait", "ill", "--covariates", "age"
        rvw("summarize", "--vcf", f"{name}.vcf", "--pheno", f"{name}.tsv", *model, "--out", name)
        [scores] = tmp_path.glob(f"{name}.*score.txt.gz")
        rvw("ingest", scores, "--study", name, "--trait", "ill", "--db", "w.duckdb")

    with Warehouse(tmp_path / "w.duckdb") as wh:
        rows = wh.single(trait="ill").sort("variant")
    assert rows.height == 3
    for j, row in enumerate(rows.iter_rows(named=True)):
        assert_near(row, [(g[:, [j]], x, y) for g, x, y in studies])


HTP = (
    "Name Chr Pos Ref Alt Trait Cohort Model Effect LCI_Effect UCI_Effect Pval AAF Num_Cases "
    "Cases_Ref Cases_Het Cases_Alt Num_Controls Controls_Ref Controls_Het Controls_Alt Info"
)


@pytest.fixture(scope="module")
def cohort():
    """One case in eight, a strong covariate, a variant with a large effect, and 60 with none."""
    rng, people = np.random.default_rng(2), 6000
    g, age = np.zeros((people, 61)), rng.normal(size=people)
    g[:120, 0] = 1
    g[120 + np.arange(240), 1 + np.arange(240) // 4] = 1
    y = rng.logistic(size=people) < -2.6 + 1.2 * age + 2.8 * g[:, 0]
    return g, np.column_stack([np.ones(people), age]), y * 1.0


def singles_of_htp(rvw, tmp_path, cohort, *, variants=61, dosages=False):
    """The first variant is corrected, and has three times its plain variance."""
    shared, lines = summarize([cohort]), [HTP]
    names = "cases", "controls", "mac", "case_mac", "u", "v"
    for j, row in enumerate(np.array([shared[name][0, 0] for name in names]).T[:variants]):
        (cases, controls, mac, ill), (u, plain) = row[:4].astype(int), row[4:]
        v, af = plain * (1 if j else 3), (mac + 0.3 * dosages) / (2 * (cases + controls))
        log_p, beta, se = np.log(2) + log_ndtr(-abs(u) / v**0.5), u / v, plain**-0.5
        info = f"REGENIE_BETA={beta};REGENIE_SE={se};SCORE={u};SKATV={v};LOG10P={-log_p / 2.302585}"
        effect = " ".join(map(str, np.exp([beta, beta - 1.96 * se, beta + 1.96 * se, log_p])))
        counts = f"{cases} {cases - ill} {ill} 0 {controls} {controls - mac + ill} {mac - ill} 0"
        lines.append(f"1:{100 + j}:A:C 1 {100 + j} A C ill A ADD-SPA {effect} {af} {counts} {info}")
    (tmp_path / "A.regenie").write_text("\n".join([*lines, ""]).replace(" ", "\t"))
    rvw("ingest", "A.regenie", "--study", "A", "--trait", "ill", "--db", "w.duckdb")
    with Warehouse(tmp_path / "w.duckdb") as wh:
        return wh.single(trait="ill").sort("variant")


def test_a_corrected_row_learns_of_the_covariates_from_the_others(rvw, tmp_path, cohort):
    g, x, y = cohort
    hit = singles_of_htp(rvw, tmp_path, cohort).row(0, named=True)
    assert_near(hit, [(g[:, :1], x, y)])
    assert hit["note"] is None


@pytest.mark.parametrize(
    ("lack", "cause"),
    [
        ({"variants": 1}, "no uncorrected rare variants in A"),
        ({"dosages": True}, "counts in cases"),
    ],
)
def test_a_row_says_what_its_study_lacks(rvw, tmp_path, cohort, lack, cause):
    g, x, y = cohort
    hit = singles_of_htp(rvw, tmp_path, cohort, **lack).row(0, named=True)
    assert hit["or_lower"] < np.exp(regression([(g[:, :1], x, y)], np.ones(1))) < hit["or_upper"]
    assert ROUGH in hit["note"]
    assert cause in hit["note"]


def test_an_odds_ratio_above_1_with_no_case_has_a_note(rvw, tmp_path, cohort):
    g, x, y = cohort
    rows = singles_of_htp(rvw, tmp_path, (g, x, y * (np.arange(len(y)) % 8 == 0)))
    odd = rows.filter((pl.col("ac_cases") == 0) & (pl.col("odds_ratio") > 1))
    assert odd.height > 30
    assert odd["note"].to_list() == [BY_PENALTY] * odd.height
    assert rows.filter(pl.col("ac_cases") > 0)["note"].is_null().all()


def people_of(prefix, ids):
    lines = prefix.with_suffix(".pvar").read_text().splitlines()
    known = [line.split("\t")[2] for line in lines if not line.startswith("#")]
    people = pl.read_csv(f"{prefix}.pheno.tsv.gz", separator="\t")
    g = np.empty((len(known), people.height), dtype=np.int8)
    pgenlib.PgenReader(bytes(prefix.with_suffix(".pgen"))).read_range(0, len(known), g)
    burden = g[np.isin(known, ids)].clip(0).sum(axis=0, dtype=float)
    x = np.column_stack([np.ones(people.height), people["age"], people["sex"]])
    return burden[:, None], x, people["BT"].to_numpy() * 1.0


@pytest.mark.parametrize("layout", ["htp", "regenie_default"])
def test_regenies_files_give_the_regression_on_its_genotypes(cases, rvw, tmp_path, layout):
    remeta, db = cases / "remeta", ("--db", "w.duckdb")
    for name, ill in (("A", 30), ("B", 40)):
        scores, ld = remeta / layout / f"{name}_BT.regenie.gz", remeta / "ld" / name
        rvw("ingest", scores, "--cov", ld, "--study", name, "--trait", "BT", "--cases", ill, *db)
    files = "--set-list", remeta / "setlist.txt", "--anno", remeta / "anno.txt"
    rvw("mask", "add", "--regenie", remeta / "masks.txt", *files, *db)
    with Warehouse(tmp_path / "w.duckdb") as wh:
        rows = wh.test(all=True, trait="BT", mask="M1", test="burden", max_maf=0.5)

    annotations = [line.split() for line in (remeta / "anno.txt").read_text().splitlines()]
    assert rows.height == 6
    for row in rows.iter_rows(named=True):
        ids = [variant for variant, *what in annotations if what == [row["gene"], "LoF"]]
        assert_near(row, [people_of(remeta / "genotypes" / name, ids) for name in "AB"])
