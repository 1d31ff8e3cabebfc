import pytest

from rvwarehouse import Warehouse
from rvwarehouse.store.masks.verdicts import verdicts
from tests.formats.study_texts import Cohort


@pytest.fixture(scope="module")
def annotated(tmp_path_factory):
    """Each test redefines the one mask `m`, so they can share a warehouse."""
    folder = tmp_path_factory.mktemp("advice")
    rows = [
        "variant gene consequence revel freq domain",
        "1:100:A:G G stop_gained NA NA a",
        "1:200:A:G G missense_variant 0.9 NA a",
        "1:300:A:G G missense_variant NA 0.0001 b",
        "1:400:A:G H missense_variant NA NA b",
    ]
    (folder / "a.tsv").write_text("\n".join(rows).replace(" ", "\t") + "\n")
    with Warehouse(folder / "warehouse.duckdb") as warehouse:
        warehouse.ingest(Cohort.simulate().rmw(folder, "A")[0], study="A", trait="LDL")
        warehouse.annotate(folder / "a.tsv")
        yield warehouse


def said(warehouse, **definition):
    return "\n".join(warehouse.add_mask("m", replace=True, **definition).warnings)


MISSPELLED = "'misense_variant' never occurs in consequence. Did you mean 'missense_variant'?"
JOINED = "select gene, a.variant from annotations a join variants v on a.variant = v.variant"


@pytest.mark.parametrize(
    "definition",
    [
        {"where": "is_lof or consequence = 'misense_variant'"},
        {"where": "'misense_variant' != annotations.\"consequence\" and maf > 0"},
        {"where": "consequence in ('stop_gained', 'misense_variant')"},
        {"where": "consequence not in ['misense_variant']"},
        {"where": "true", "weight": "case consequence when 'misense_variant' then 2 else 1 end"},
        {"window": 100, "where": "consequence in ('stop_gained', 'misense_variant')"},
        {"sql": "with a as (from annotations) from a where consequence = 'misense_variant';"},
        {"sql": "from (from annotations where consequence = 'misense_variant')"},
        {"sql": f"{JOINED} and a.consequence = 'misense_variant'"},
    ],
)
def test_a_label_that_never_occurs(annotated, definition):
    text = said(annotated, **definition)
    assert MISSPELLED in text
    assert text.count("never occurs") == 1


def test_any_text_is_checked(annotated):
    assert "'z' never occurs in domain. It holds 'a', 'b'." in said(annotated, where="domain = 'z'")
    assert "Did you mean 'A'?" in said(annotated, where="upper(domain) = 'a'")


@pytest.mark.parametrize(
    "where",
    [
        "is_lof /* consequence = 'nothing' */ and pos = '100'",
        "coalesce(freq, 0) < 0.001",
        "freq < 0.001 or freq is null",
        "is_lof or (revel > 0.5 and not is_lof and gene = 'G') is true",
    ],
)
def test_a_sound_condition_is_left_in_peace(annotated, where):
    assert said(annotated, where=where) == ""


@pytest.mark.parametrize(
    ("definition", "lost", "columns"),
    [
        ({"where": "freq < 0.001"}, "3 variants", "freq (3)."),
        ({"where": "is_lof or revel > 0.5"}, "2 variants", "revel (2)."),
        ({"where": "freq < 1 and revel > 0 and not is_lof"}, "3 variants", "freq (2), revel (2)."),
        ({"where": "freq + coalesce(revel, 0) < 1"}, "3 variants", "freq (3)."),
        (
            {"sql": "from annotations where freq < 1 union from annotations where is_lof"},
            "2 variants",
            "freq (2).",
        ),
        ({"sql": f"{JOINED} where a.freq < 1"}, "3 rows", "freq (3)."),
        ({"window": 100, "where": "freq < 1"}, "11 variants", "freq (11)."),
    ],
)
def test_variants_lost_to_null(annotated, definition, lost, columns):
    text = said(annotated, **definition)
    assert f"for {lost}," in text
    assert f"NULL in: {columns}" in text


def test_verdicts_name_the_columns_of_each_variant(annotated):
    annotated.add_mask("m", where="not is_lof and freq < 1 and revel > 0 and maf > 0", replace=True)
    session = annotated._file.reader()
    assert verdicts(session, "m", "LDL", ["G", "H"]).rows() == [
        ("G", "1:200:A:G", "freq"),
        ("G", "1:300:A:G", "revel"),
        ("H", "1:400:A:G", "freq,revel"),
    ]
    assert verdicts(session, "m", "LDL", ["H"]).height == 1
    assert verdicts(session, "m", "HDL", ["G"]).is_empty()
    assert verdicts(session, "lof", "LDL", ["G"]).is_empty()
