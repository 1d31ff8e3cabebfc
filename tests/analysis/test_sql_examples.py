"""Every query of `sql/examples/`, on the demo, against the same analysis by another road."""

import numpy as np
import polars as pl
import pytest

from rvwarehouse import Warehouse
from rvwarehouse.cli.shell.commands import examples

RARE = {"trait": "LDL", "mask": "nonsynonymous", "max_maf": 0.01}
CHECKS = {}


def check(function):
    CHECKS[function.__name__] = function
    return function


def close(values):
    return pytest.approx(values, rel=1e-6, abs=0)


def by(rows, key, value="p"):
    return dict(rows.select(key, value).rows())


def members(wh, gene):
    return wh.sql(
        "from group_variants('LDL', 'nonsynonymous', 0.01) join annotations using (gene, variant) "
        "join variants using (variant) where gene = ?",
        [gene],
    )


def burden_beta(wh, chosen, weights=1.0):
    block = wh.block("LDL", chosen["variant"])
    w = np.where(chosen["af"] > 0.5, -1, 1) * weights
    return w @ block.u / (w @ block.v @ w)


@check
def protein_domain(wh, rows):
    inside = wh.test(region="19:11210000-11222000", test=["burden", "skat"], **RARE)
    assert rows.row(0) == ("domain", inside["n_variants"][0], *map(close, inside["p"]))
    assert rows["n_variants"].sum() == len(members(wh, "LDLR"))


@check
def pathway(wh, rows):
    genes = wh.test(gene=["LDLR", "PCSK9"], test="skat", **RARE | {"mask": "lof"})
    assert rows["pathway"][0] == "LDL uptake"
    assert rows["n_variants"][0] == genes["n_variants"].sum()


@check
def singletons(wh, rows):
    assert rows["mac"].round().to_list() == rows["n_variants"].to_list()
    once = members(wh, rows["gene"][0]).filter(mac=1)
    assert rows["beta"][0] == close(burden_beta(wh, once))


@check
def score_thresholds(wh, rows):
    assert rows["n_variants"].is_sorted(descending=True)
    chosen = members(wh, "LDLR").filter(pl.col("is_lof") | (pl.col("revel") >= 0.75))
    assert by(rows, "min_revel", "beta")[0.75] == close(burden_beta(wh, chosen))


@check
def across_traits(wh, rows):
    expected = wh.test(gene="LDLR", test="burden", **RARE | {"trait": None})
    assert by(rows, "trait") == close(by(expected, "trait"))


@check
def custom_weights(wh, rows):
    chosen = members(wh, "LDLR")
    weights = np.where(chosen["is_lof"], 1, chosen["revel"].fill_null(0.5))
    assert by(rows, "gene", "beta")["LDLR"] == close(burden_beta(wh, chosen, weights))


@check
def one_ancestry(wh, rows):
    expected = wh.test(gene=list(rows["gene"]), study=["ALDER", "BIRCH"], test="skat", **RARE)
    assert by(rows, "gene") == close(by(expected, "gene"))
    assert rows["n_studies"].max() == 2


@check
def sliding_window(wh, rows):
    best = rows.sort("p").row(0, named=True)
    region = "{chrom}:{start}-{stop}".format(**best)
    assert best["p"] == close(
        wh.test(region=region, trait="LDL", max_maf=0.01, test="skat")["p"][0]
    )


@check
def conditional(wh, rows):
    options = RARE | {"max_maf": 0.05, "condition": "19:45412079:C:T"}
    assert by(rows, "gene") == close(
        by(wh.test(gene=["APOE", "BCAM"], test="burden", **options), "gene")
    )
    assert by(rows, "gene", "p_unconditional")["BCAM"] < 1e-6 < by(rows, "gene")["BCAM"]


@check
def qc_failures(wh, rows):
    assert rows["n_variants"].sum() == wh.sql("select sum(n_variants) from studies").item()
    assert rows["failed"].sum() == len(wh.sql("from scores where not qc_pass")) > 0


@pytest.mark.parametrize(("name", "query"), examples().items(), ids=examples())
def test_example(demo_db, name, query):
    with Warehouse(demo_db) as wh:
        CHECKS[name](wh, wh.sql(query))
