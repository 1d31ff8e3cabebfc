"""Real output of regenie, REMETA and SAIGE, pooled."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import chi2
from typer.testing import CliRunner

from rvwarehouse import Warehouse
from rvwarehouse.cli import build_app
from rvwarehouse.errors import InputError
from tests.consortium import Cohort
from tests.ld_files import Gene, write_remeta_ld, write_saige_ld

KEY = ["gene", "mask", "max_maf", "test"]


def run(*arguments):
    result = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output


@pytest.fixture(scope="module")
def remeta(cases):
    return cases / "remeta"


@pytest.fixture(scope="module")
def pooled(remeta, tmp_path_factory):
    """QT and BT are from regenie, `exact` from genotypes; `A` has only cohort A from regenie."""
    folder = tmp_path_factory.mktemp("biobanks")
    rows = ["study\ttrait\tscore\tcov"]
    for name, other in ("AB", "BA"):
        genotypes, htp = remeta / "genotypes" / name, remeta / "htp" / name
        run(
            *("summarize", "--pgen", genotypes, "--pheno", f"{genotypes}.pheno.tsv.gz"),
            *("--trait", "QT", "--covariates", "age,sex", "--out", folder / name),
        )
        [own] = folder.glob(f"{name}.*score.txt.gz")
        rows += [f"{name}\tBT\t{htp}_BT.regenie.gz\t{remeta / 'ld' / name}"]
        rows += [f"{name}\t{trait}\t{htp}_QT.regenie.gz\t" for trait in ("QT", name)]
        rows += [f"{name}\t{trait}\t{own}\t" for trait in ("exact", other)]
    (folder / "studies.tsv").write_text("\n".join(rows) + "\n")
    path = folder / "warehouse.duckdb"
    run("ingest", "--manifest", folder / "studies.tsv", "--db", path)
    run(
        *("mask", "add", "--regenie", remeta / "masks.txt", "--set-list", remeta / "setlist.txt"),
        *("--anno", remeta / "anno.txt", "--db", path),
    )
    with Warehouse(path) as wh:
        yield wh


def test_burden_matches_remeta_without_its_corrections(pooled, remeta):
    results = pl.read_csv(remeta / "results/BT.nospa.gene.remeta.gz", separator="\t")
    theirs = dict(results.filter(Model="REMETA-BURDEN-META")["Name", "Pval"].rows())
    theirs = {name: p for name, p in theirs.items() if "singleton" not in name}
    rows = pooled.test(
        all=True,
        trait="BT",
        mask=["M1", "M2"],
        test="burden",
        max_maf=[0.0001, 0.001, 0.005, 0.01],
        spa="off",
    ).drop_nulls("p")
    ours = {f"{gene}.{mask}.{maf}": p for gene, mask, maf, p in rows[[*KEY[:3], "p"]].rows()}
    assert ours == pytest.approx(theirs, rel=1e-3, abs=0)
    assert not rows["note"].str.contains("repaired|window|lack").any()


@pytest.mark.parametrize("from_regenie", ["A", "B"])
def test_a_cohort_from_regenie_pools_as_its_genotypes_do(pooled, from_regenie):
    exact, mixed = (
        pooled.test(all=True, trait=trait, mask=["M1", "M2"]).sort(KEY)["mlog10p"].to_numpy()
        for trait in ("exact", from_regenie)
    )
    assert len(exact) == 6 * 2 * 5
    assert mixed == pytest.approx(exact, rel=0.06, abs=0.06)


def test_conditioning_removes_the_shadow_signal(pooled, remeta):
    given = (remeta / "condition.txt").read_text().split()
    rows = pooled.test(gene="GENE3", trait="QT", mask="M2", max_maf=0.01, condition=given)
    assert rows["p_unconditional"].max() < 1e-3
    assert rows["p"].min() > 0.5


def test_binary_and_quantitative_studies_do_not_mix(pooled, remeta, cases):
    saige = cases / "saige/genotype_100markers_marker_vcf.txt"
    for score, trait in ((saige, "exact"), (remeta / "htp/A_QT.regenie.gz", "BT")):
        with pytest.raises(InputError, match="cannot be added"):
            pooled.ingest(score, study="C", trait=trait)


def test_three_programs_pool_in_one_gene_test(tmp_path):
    """The same people under three names must give three times one study's statistic."""
    rng = np.random.default_rng(3)
    n, ids = 800, [f"1:{100 * i}:A:G" for i in range(1, 7)]
    draws = np.where(rng.random((6, 2, n)) < 0.4, rng.random((2, n)), rng.random((6, 2, n)))
    g = (draws < 0.02).sum(axis=1).T
    y = 2 * rng.normal(size=n) + 0.4 * g.sum(axis=1)
    worker, _ = Cohort("W", dict(zip(ids, g.T, strict=True)), {"LDL": y}).write(tmp_path, "LDL")
    centred, genes = g - g.mean(axis=0), [Gene("G", ids, g)]
    u, v = centred.T @ y / y.var(), (centred**2).sum(axis=0) / y.var()
    site = {"pos": [100 * i for i in range(1, 7)], "af": g.mean(axis=0) / 2}
    shared = {"BETA": u / v, "SE": v**-0.5, "N": n}
    regenie = {"CHROM": 1, "GENPOS": site["pos"], "ID": ids, "ALLELE0": "A", "ALLELE1": "G"}
    regenie |= {"A1FREQ": site["af"], "TEST": "ADD", **shared, "CHISQ": u**2 / v}
    p = chi2.sf(u**2 / v, 1)
    pl.DataFrame(regenie | {"LOG10P": -np.log10(p)}).write_csv(tmp_path / "r", separator=" ")
    saige = {"CHR": 1, "POS": site["pos"], "MarkerID": ids, "Allele1": "A", "Allele2": "G"}
    saige |= {"AC_Allele2": g.sum(axis=0), "AF_Allele2": site["af"], "MissingRate": 0, **shared}
    saige |= {"Tstat": u, "var": v, "p.value": p}
    pl.DataFrame(saige).write_csv(tmp_path / "s", separator="\t")
    with Warehouse(tmp_path / "warehouse.duckdb") as wh:
        wh.ingest(worker, study="W", trait="LDL")
        remeta_ld = write_remeta_ld(tmp_path / "r.ld1", genes, min_r2=0)
        wh.ingest(tmp_path / "r", cov=remeta_ld, study="R", trait="LDL", trait_type="quantitative")
        saige_ld = write_saige_ld(tmp_path / "s.ld1", genes)
        wh.ingest(tmp_path / "s", cov=saige_ld, study="S", trait="LDL")
        row = wh.test(variants=ids, test="burden", max_maf=0.05).row(0, named=True)
    score = centred.sum(axis=1)
    assert row["p"] == pytest.approx(
        chi2.sf(3 * (score @ y) ** 2 / (score @ score) / y.var(), 1), rel=0.02, abs=0
    )
    assert (row["n_studies"], row["n"], row["note"]) == (3, 3 * n, "rescaled LD in R, S")
