import sys

import numpy as np
import polars as pl
import pytest
from cyvcf2 import VCF
from polars.testing import assert_frame_equal
from scipy.sparse import csr_array

from rvwarehouse import Warehouse
from rvwarehouse.simulation.consortia import simulate
from rvwarehouse.simulation.diversity import describe
from rvwarehouse.simulation.effects import TraitModel
from rvwarehouse.simulation.populations import Gene, draw_genes

SMALL = {"people": [300, 200], "genes": 3, "traits": 2, "effect": 1, "negative_share": 0.2}


def results(simulation):
    with Warehouse(simulation.folder / "w.duckdb") as wh:
        wh.ingest(manifest=simulation.manifest)
        wh.annotate(simulation.annotations)
        return wh.test(all=True, test="skat", max_maf=0.05)


@pytest.fixture(scope="module")
def summaries(tmp_path_factory):
    simulation = simulate(tmp_path_factory.mktemp("text"), **SMALL)
    return simulation, results(simulation)


@pytest.fixture(scope="module")
def genotypes(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("vcf"), write="genotypes", **SMALL)


def test_the_causal_gene_of_each_trait_is_its_strongest(summaries):
    simulation, rows = summaries
    best = rows.sort("p").unique("trait", keep="first").select("trait", "gene")
    assert set(best.rows()) == set(simulation.truth.select("trait", "gene").rows())


def test_bundles_give_the_results_of_text(summaries, tmp_path):
    bundled = results(simulate(tmp_path, write="bundles", **SMALL))
    columns = "trait", "gene", "n_variants", "n", "mlog10p"
    assert_frame_equal(bundled.select(columns), summaries[1].select(columns), rel_tol=1e-3)


def test_the_truth_explains_all_of_a_trait_but_unit_noise(genotypes):
    effects = dict(genotypes.truth.filter(trait="QT2").select("variant", "beta").rows())
    traits, noise = [], []
    for _, vcf, pheno in genotypes.studies.rows():
        records = VCF(str(genotypes.folder / vcf), gts012=True)
        table = pl.read_csv(genotypes.folder / pheno, separator="\t")
        assert table["IID"].to_list() == records.samples
        genetic = sum(effects.get(f"{r.CHROM}:{r.POS}:A:G", 0) * r.gt_types for r in records)
        traits.extend(table["QT2"])
        noise.extend(table["QT2"].to_numpy() - genetic)
    assert np.var(noise) == pytest.approx(1, abs=0.2)
    assert np.var(traits) > np.var(noise) + 0.1


def test_summarize_makes_the_same_summaries_of_the_genotypes(summaries, genotypes, rvw):
    _, vcf, pheno = (genotypes.folder / cell for cell in genotypes.studies.row(0))
    rvw("summarize", "--vcf", vcf, "--pheno", pheno, "--trait", "QT1", "--out", "own")
    direct = summaries[0].folder / summaries[0].studies["score"][0]
    ours, theirs = (
        pl.read_csv(path, separator="\t", comment_prefix="#", has_header=False, infer_schema=False)
        for path in (direct, "own.QT1.singlevar.score.txt.gz")
    )
    assert ours.height > 100
    assert_frame_equal(ours, theirs)


def test_genes_have_distinct_places_and_minor_alleles():
    for gene in draw_genes(3, [500, 500], 2, np.random.default_rng(1)):
        assert (np.diff(gene.offsets) > 0).all()
        assert 0 < gene.maf.min() <= gene.maf.max() <= 0.5
        assert set(gene.genotypes.data) == {1, 2}


def test_trait_models():
    maf, rng = np.repeat([0.001, 0.02, 0.3], [1000, 500, 5]), np.random.default_rng(1)
    model = TraitModel(causal_share=0.2, causal_maf=0.005, negative_share=0.2, common_effect=0.7)
    effects = model.draw_effects(maf, rng)
    assert sorted(effects[:1000]) == [-0.25] * 40 + [0] * 800 + [0.25] * 160
    assert not effects[1000:1500].any()
    assert sorted(effects[1500:]) == [0, 0, 0, 0, 0.7]
    normal = TraitModel(causal_share=1, effect=0, effect_sd=0.5).draw_effects(maf, rng)[:1500]
    assert (normal.mean(), normal.std()) == pytest.approx((0, 0.5), abs=0.04)


def test_diversity_by_hand():
    gene = Gene(np.arange(2), csr_array(np.array([[1, 0, 0, 0], [0, 0, 1, 1]], np.int8)))
    found = dict(describe([gene], [2, 2], 2).select("measure", "simulated").rows())
    # Pairs of haplotypes differ at 3/6 and 4/6 sites within the studies, and 1/4 + 1/2 between.
    assert found["diversity per base"] == pytest.approx(7 / 12 / 5000)
    assert found["F_ST"] == pytest.approx(1 - (7 / 12) / (3 / 4))
    assert found["share of singletons"] == 0.5
    assert describe([gene], [2, 2], 1).filter(measure="F_ST")["simulated"].item() is None


def test_the_command_with_null_traits(rvw, tmp_path):
    arguments = "--people", "50,60", "--genes", 2, "--causal-genes", 0
    printed = rvw("simulate", "--out", "null", *arguments)
    assert "F_ST" in printed.stdout
    assert "rvw ingest --manifest null/studies.tsv" in printed.stderr
    assert (tmp_path / "null/truth.tsv").read_text() == "trait\tgene\tvariant\tmaf\tbeta\n"
    assert "not an empty folder" in rvw("simulate", "--out", "null", status=1).stderr


@pytest.mark.parametrize(
    "arguments",
    [
        ("--people", "many"),
        ("--people", "1"),
        ("--people", "10,20", "--studies", "3"),
        ("--studies", "0"),
        ("--populations", "4"),
        ("--causal-genes", "21"),
        ("--causal-share", "50"),
        ("--effect", "nan"),
        ("--seed", "-1"),
    ],
)
def test_wrong_usage_names_the_option_and_writes_nothing(arguments, rvw, tmp_path):
    assert arguments[0] in rvw("simulate", "--out", "x", *arguments, status=2).stderr
    assert not (tmp_path / "x").exists()


def test_without_msprime(rvw, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "msprime", None)
    assert 'pip install ".[simulate]"' in rvw("simulate", "--out", "x", status=1).stderr
    assert not (tmp_path / "x").exists()
