import hashlib

import pytest

from rvwarehouse.errors import QueryError, UnknownNameError, UsageError, WarehouseError
from tests.formats.study_texts import Cohort

BUILT_IN = ["lof", "nonsynonymous", "missense", "synonymous"]
LOF = [
    "stop_gained",
    "frameshift_variant",
    "splice_donor_variant",
    "splice_acceptor_variant",
    "transcript_ablation",
]
ALTERING = ["missense_variant", "start_lost", "stop_lost", "inframe_insertion", "inframe_deletion"]
NEITHER = ["synonymous_variant", "splice_region_variant", "intron_variant"]


@pytest.fixture
def annotated(small, table):
    """The variant at 200 is common, and the others are rare."""
    rows = ["1:100:A:G G stop_gained 2", "1:200:A:G G stop_gained 1", "1:300:A:G G stop_lost 0.5"]
    small.annotate(table("a.tsv", "variant gene consequence score", *rows))
    return small


def positions(warehouse, mask):
    return [int(variant.split(":")[1]) for variant in warehouse.show_mask(mask)["variant"]]


def test_the_built_in_masks(small, table):
    calls = [(term, "NA") for term in LOF + ALTERING + NEITHER]
    calls += [("stop_gained", "HC"), ("stop_gained", "LC")]
    rows = [f"1:{pos}:A:G G {term} {loftee}" for pos, (term, loftee) in enumerate(calls, 1)]
    small.annotate(table("a.tsv", "variant gene consequence loftee", *rows))
    assert positions(small, "lof") == [1, 2, 3, 4, 5, 14]
    assert positions(small, "nonsynonymous") == [*range(1, 11), 14, 15]


def test_missense_and_synonymous_run_only_when_named(small, table):
    rows = ["1:100:A:G G missense_variant", "1:300:A:G G synonymous_variant"]
    small.annotate(table("a.tsv", "variant gene consequence", *rows))
    assert (positions(small, "missense"), positions(small, "synonymous")) == ([100], [300])
    assert set(small.test(gene="G", test="burden")["mask"]) == {"nonsynonymous"}
    assert set(small.test(all=True, test="burden")["mask"]) == {"nonsynonymous"}
    named = small.test(gene="G", mask=["missense", "synonymous"], test="burden", max_maf=0.05)
    assert named["mask", "n_variants"].rows() == [("missense", 1), ("synonymous", 1)]


def test_a_weight_multiplies_the_score(annotated):
    assert annotated.add_mask("scored", where="score != 1 -- rare", weight="score").weighted
    row = annotated.test(gene="G", mask="scored", weights="mask", test="burden", max_maf=0.05)
    cohort, w = Cohort.simulate(), [2, 0, 0.5, *[0] * 9]
    assert row["beta"].item() == pytest.approx(cohort.u @ w / (w @ cohort.v @ w), rel=1e-4)


def test_pooled_columns_make_a_mask_for_each_trait(annotated):
    annotated.add_mask("rare", where="is_lof and maf < 0.05")
    annotated.add_mask("early", where="pos < 150")
    assert annotated.show_mask("rare")["trait", "variant"].rows() == [("LDL", "1:100:A:G")]
    assert annotated.show_mask("early")["trait", "variant"].rows() == [(None, "1:100:A:G")]


def test_a_query_may_spell_variants_either_way(annotated):
    query = "with a as (select 'G' as gene, 'chr1:300:g:a' as variant) from a; -- swapped"
    annotated.add_mask("mine", sql=query)
    assert annotated.show_mask("mine")["variant", "studied"].rows() == [("1:300:A:G", True)]


def test_a_group_file_keeps_what_no_study_has(rvw, small, table):
    groups = table("groups.txt", "G 1:100:G:A 1:300:A:G 2:5:A:T")
    said = rvw("mask", "add", "listed", "--group-file", groups).stderr
    assert "3 variants in 1 gene" in said
    assert "1 of them in no study" in said
    shown = rvw("mask", "show", "listed", "--missing")
    assert [line.split("\t")[3] for line in shown.stdout.splitlines()[1:]] == ["2:5:A:T"]
    assert hashlib.sha256(groups.read_bytes()).hexdigest() in shown.stderr
    assert small.test(gene="G", test="burden", max_maf=0.05)["n_variants"].item() == 2


@pytest.mark.parametrize("name", ["mine", 'it\'s "rare" too', "a.b; c --", "größer"])
def test_a_name_stays_text(rvw, annotated, name):
    rvw("mask", "add", name, "--where", "consequence = 'stop_lost'")
    assert name in rvw("mask", "list", "--format", "table").stdout
    assert "consequence = 'stop_lost'" in rvw("mask", "show", name).stderr
    assert set(annotated.test(gene="G", mask=name)["mask"]) == {name}
    annotated.close()
    rvw("mask", "drop", name)
    assert annotated.list_masks()["mask"].to_list() == BUILT_IN


def test_names_that_cannot_be_used(annotated):
    annotated.add_mask("mine", where="is_lof")
    for name, cause in [
        ("LoF", "built-in"),
        ("MINE", "--replace"),
        ("a,b", "comma"),
        ("", "empty"),
    ]:
        with pytest.raises((UsageError, WarehouseError), match=cause):
            annotated.add_mask(name, where="is_lof")
    with pytest.raises(UsageError, match="built-in"):
        annotated.drop_mask("lof")
    with pytest.raises(UnknownNameError, match="Did you mean mine"):
        annotated.show_mask("mien")


@pytest.mark.parametrize("name", ["new", "base"])
@pytest.mark.parametrize("source", ["masks.{}", "mask_variants", "group_variants('LDL', 'lof', 1)"])
def test_a_mask_cannot_read_itself(annotated, name, source):
    annotated.add_mask("base", where="is_lof")
    with pytest.raises(QueryError, match="cannot read itself"):
        annotated.add_mask(name, sql=f"from {source.format(name)}", replace=True)
    assert positions(annotated, "base") == [100, 200]
    assert (
        annotated.sql("from duckdb_views() where schema_name = 'masks'").height == len(BUILT_IN) + 1
    )


def test_a_mask_follows_another(annotated):
    annotated.add_mask("base", where="is_lof")
    annotated.add_mask("child", sql="from masks.base")
    annotated.add_mask("BASE", where="not is_lof", replace=True)
    assert positions(annotated, "child") == [300]
    with pytest.raises(QueryError, match="cannot read itself"):
        annotated.add_mask("base", sql="from masks.child", replace=True)
    with pytest.raises(WarehouseError, match="would break the mask 'child'"):
        annotated.drop_mask("base")


def test_a_bad_definition_says_what_would_do(annotated):
    for definition, advice in [
        ({"where": "scor > 1"}, "columns on offer: .*score"),
        ({"sql": "select gene, varient from annotations"}, "annotations: .*score"),
        ({"window": 10, "where": "scor > 1"}, "columns on offer: .*score"),
        ({"window": 10, "where": "score >"}, "syntax error"),
        ({"window": 10, "step": 11}, "cannot exceed"),
        ({"window": 0}, "numbers of bases"),
        ({"where": "is_lof", "step": 5}, "goes with --window"),
        ({"where": "is_lof", "sql": "from masks.lof"}, "exactly one"),
        ({"where": " "}, "--where is empty"),
        ({"sql": "select variant from variants"}, "gene and variant"),
        ({"sql": "drop view variants"}, "one SELECT"),
        ({"sql": "from masks.lof", "weight": "2"}, "goes with --where"),
    ]:
        with pytest.raises((QueryError, UsageError), match=advice):
            annotated.add_mask("mine", **definition)


def test_a_mask_that_would_test_nothing_warns(annotated):
    [warning] = annotated.add_mask("none", where="score > 5").warnings
    assert "empty" in warning
    query = "select gene, variant, 'ldl' as trait from annotations"
    [warning] = annotated.add_mask("typo", sql=query).warnings
    assert "'ldl', which no study has" in warning
