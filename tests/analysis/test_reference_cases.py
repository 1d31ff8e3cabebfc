"""Other programs' files give those programs' results."""

import polars as pl
import pytest
from pytest import approx  # noqa: PT013

from rvwarehouse import Warehouse


@pytest.fixture
def empty(tmp_path):
    with Warehouse(tmp_path / "warehouse.duckdb") as warehouse:
        yield warehouse


def raremetal(prefix, method):
    lines = prefix.with_name(f"{prefix.name}.meta.{method}.results").read_text().splitlines()
    header, *rows = (line.lstrip("#").split() for line in lines if not line.startswith("##"))
    return [dict(zip(header, row, strict=True)) for row in rows if len(row) == len(header)]


def assert_genes_match(wh, prefix, genes, methods=("burden", "MB", "SKAT_", "VT_"), **limits):
    options = {
        "burden": {"test": "burden"},
        "MB": {"test": "burden", "weights": "madsen-browning"},
        "SKAT_": {"test": "skat"},
        "VT_": {"test": "vt"},
    }
    for method in methods:
        theirs = {row["GROUPNAME"]: row for row in raremetal(prefix, method)}
        rows = wh.test(gene=genes, mask="groups", max_maf=0.05, **options[method], **limits)
        assert rows["gene"].to_list() == genes
        for row in rows.iter_rows(named=True):
            their = theirs[row["gene"]]
            if method == "SKAT_":
                assert row["statistic"] == approx(float(their["STATISTICS"]), rel=2e-5)
                assert row["p"] == approx(float(their["PVALUE_DAVIES"].lstrip("<")), abs=1e-4)
                continue
            if "odds_ratio" not in row:  # theirs is U/V, and an unbalanced trait's is fitted
                assert row["beta"] == approx(float(their["EFFECT_SIZE"]), rel=2e-5, abs=1e-6)
            if method == "VT_":
                assert row["maf_cutoff"] == approx(float(their["MAF_CUTOFF"]), rel=1e-5)
                # RAREMETAL's error, plus the bound on our own standard error.
                assert row["p"] == approx(float(their["PVALUE"]), abs=5e-3 + 0.02 * row["p"])
            else:
                assert row["n_variants"] == int(their["NUM_VAR"])
                assert row["p"] == approx(float(their["PVALUE"]), rel=1e-4, abs=0)


def test_tutorial(cases, empty):
    folder = cases / "tutorial"
    for study in ("STUDY1", "STUDY2"):
        score = folder / "kinship" / f"{study}.QT1.singlevar.score.txt.gz"
        empty.ingest(score, study=study, trait="QT1", absent="reference")
    empty.add_mask("groups", group_file=folder / "group.file")
    prefix = folder / "expected" / "COMBINED.QT1"
    assert_genes_match(empty, prefix, ["GENE3", "GENE5"])
    assert set(empty.test(all=True).drop_nulls("p")["gene"]) == {"GENE3", "GENE5"}

    theirs = {":".join(list(row.values())[:4]): row for row in raremetal(prefix, "singlevar")}
    ours = empty.single().drop_nulls("p").filter(pl.col("variant").is_in(list(theirs)))
    assert ours.height > 100
    for row in ours.iter_rows(named=True):
        columns = ("POOLED_ALT_AF", "EFFECT_SIZE", "EFFECT_SIZE_SD", "PVALUE")
        expected = [float(theirs[row["variant"]][name]) for name in columns]
        assert [row["af"], row["beta"], row["se"], row["p"]] == approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("run", "score", "options"),
    [
        ("resinv", "rmw/resinv{}.QT.singlevar.score.txt.gz", {}),
        ("big", "rmw/big{}.BIG.singlevar.score.txt.gz", {"min_call_rate": 0, "min_hwe_p": 0}),
        # On rvtests' files RAREMETAL takes frequencies after imputation, so its weights differ.
        ("rvqt", "rvtests/qt{}.MetaScore.assoc.gz", {"methods": ["burden"]}),
        ("rvcc", "rvtests/cc{}.MetaScore.assoc.gz", {"methods": ["burden"], "spa": "off"}),
    ],
)
def test_simulated(cases, empty, run, score, options):
    folder = cases / "simulated"
    for k in "12":
        empty.ingest(folder / score.format(k), study=f"study{k}", trait="T", absent="reference")
    empty.add_mask("groups", group_file=folder / "genes.grp")
    clean = [f"GENE{k}_CLEAN" for k in "123"]
    assert_genes_match(empty, folder / "raremetal" / run, clean, **options)
    if run == "resinv":  # where RAREMETAL errs, the values that its formulas should give
        p = empty.test(gene=["GENE1", "GENE3"], max_maf=0.05)
        assert p.filter(gene="GENE1", test="burden")["p"].item() == approx(
            3.734e-12, rel=2e-4, abs=0
        )
        assert p.filter(gene="GENE3", test="skat")["p"].item() == approx(0.3167, abs=1e-4)


def test_ldlr(cases, empty):
    empty.ingest(cases / "ldlr" / "ldlr.singlevar.score.txt", study="paper", trait="LDL")
    empty.annotate(cases / "ldlr" / "annotations.tsv")
    rows = empty.test(gene="LDLR", mask="nonsynonymous")
    assert rows["p"][:4].to_list() == approx([1.513e-3, 4.631e-5, 0.02968, 4.05e-4], rel=1.3e-3)
    vt = rows.row(4, named=True)
    assert vt["p"] == approx(1.82e-7, rel=0.01)
    assert (round(vt["maf_cutoff"], 5), round(vt["beta"], 3)) == (5.2e-4, 0.769)


@pytest.mark.parametrize(
    ("scores", "groups"),
    [
        ("quirks/test.twochroms.*.MetaScore.assoc.gz", "quirks/test.twochroms.mask.tab.gz"),
        ("quirks/*.noheader.MetaScore.assoc.gz", "quirks/test.smallchunk.mask.epacts.tab.gz"),
        ("quirks/tri.MetaScore.assoc.gz", None),
        ("thousand-genomes/*.score.txt.gz", None),
    ],
)
def test_odd_files_load_and_test(cases, empty, scores, groups):
    empty.ingest(sorted(cases.glob(scores)), study="S", trait="T")
    chromosomes = empty.sql("select distinct chrom from variants")["chrom"].to_list()
    rows = empty.test(region=chromosomes, max_maf=0.5, min_call_rate=0, min_hwe_p=0)
    assert rows["p"].is_between(0, 1).sum() == 3 * len(chromosomes)
    assert empty.single()["p"].count() > 0
    if groups:
        empty.add_mask("groups", group_file=cases / groups)
        by_gene = empty.test(all=True, max_maf=0.5)
        assert by_gene["p"].is_between(0, 1).sum() == by_gene.height > 0
