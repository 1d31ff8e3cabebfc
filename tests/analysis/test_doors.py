"""The command line, SQL and Python are doors to one engine."""

import io

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from rvwarehouse import Warehouse
from rvwarehouse.analysis import sql_calls
from rvwarehouse.analysis.results import RESULT_SCHEMA
from rvwarehouse.errors import QueryError, UnknownNameError
from tests.analysis import individuals

NUMBERS = [name for name in sql_calls.STRUCT_SCHEMA if name in RESULT_SCHEMA and name != "note"]


def assert_same(found, expected, columns=NUMBERS):
    assert expected.height > 0
    assert_frame_equal(found.select(columns), expected.select(columns), rel_tol=1e-9, abs_tol=0)


def call(wh, function, **parameters):
    return wh.sql(f"select unnest({function})", parameters or None)


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("test", {"gene": "PLAIN"}),
        ("test", {"region": "1:1,000-5,100", "weights": "madsen-browning", "study": "A"}),
        ("test", {"variants": "2:9100:A:G", "min_call_rate": 0.5, "max_maf": 0.1}),
        ("single", {"gene": "FAILING"}),
        ("single", {"region": "chr2", "trait": "LDL", "study": "B"}),
    ],
)
def test_the_command_line_prints_pythons_rows(loaded, rvw, command, options):
    expected = getattr(loaded, command)(**options)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    text = io.StringIO(rvw(command, *flags, "--db", loaded.path).stdout)
    found = pl.read_csv(text, separator="\t", null_values="NA", schema=expected.schema)
    assert_same(found, expected, expected.columns)


def test_two_objects_on_one_file_both_have_the_functions(loaded):
    query = "select rv_burden('LDL', ['1:9000:A:G']).p"
    expected = loaded.sql(query).item()
    with Warehouse(loaded.path) as other:
        assert other.sql(query).item() == expected
    assert loaded.sql(query).item() == expected


def test_the_sql_command_has_the_functions(loaded, rvw):
    query = "select unnest(rv_vt('LDL', list(variant))) from annotations where gene = 'PLAIN'"
    printed = rvw("sql", query, "--db", loaded.path, "--format", "json").stdout
    expected = loaded.test(gene="PLAIN", trait="LDL", test="vt", max_maf=0.5)
    assert_same(pl.read_json(io.StringIO(printed)), expected, ["statistic", "p", "direction"])


@pytest.mark.parametrize("test", ["burden", "skat", "vt"])
@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ("", {}),
        (", weights := 'madsen-browning'", {"weights": "madsen-browning"}),
        (", studies := ['A', 'C']", {"study": ["A", "C"]}),
    ],
)
def test_sql_tests_several_traits_as_python_does(loaded, test, arguments, options):
    found = loaded.sql(f"""
        select trait, gene, unnest(rv_{test}(trait, list(variant){arguments}))
        from annotations, (select distinct trait from studies)
        group by trait, gene order by trait, gene
    """)
    expected = loaded.test(all=True, test=test, max_maf=0.5, **options).sort("trait", "gene")
    assert_same(found, expected, ["trait", "gene", *NUMBERS])


@pytest.mark.parametrize("test", ["burden", "skat", "vt"])
def test_listed_weights_follow_their_variants(loaded, consortium, test):
    variants, weights = consortium.genes["MAJOR"][::-1], [0.5, 3, -1, 2]
    row = call(loaded, f"rv_{test}('LDL', $variants, weights := {weights})", variants=variants)
    people = individuals.gather(consortium.cohorts, "LDL", variants).group(0.5)
    expected = getattr(individuals, test)(people, np.array(weights))
    assert row["statistic"].item() == pytest.approx(expected["statistic"], rel=1e-4)
    assert row["weights"].item() == "custom"


def test_a_masks_weights_equal_listed_ones(wh):
    wh.add_mask(
        "graded", sql="select gene, variant, length(consequence) as weight from annotations"
    )
    found = wh.sql("""
        select unnest(rv_skat('LDL', list(variant), weights := list(weight)))
        from group_variants('LDL', 'graded', 0.01) where gene = 'LDLR'
    """)
    expected = wh.test(
        gene="LDLR", trait="LDL", mask="graded", test="skat", weights="mask", max_maf=0.01
    )
    assert_same(found, expected, ["n_variants", "statistic", "p"])


@pytest.mark.parametrize("variants", ["null", "[]", "[null]", "['9:1:A:G']", "['2:5400:A:G']"])
def test_nothing_to_test_still_gives_a_row(loaded, variants):
    row = call(loaded, f"rv_vt('LDL', {variants})").row(named=True)
    assert (row["test"], row["n_variants"], row["p"]) == ("vt", 0, None)
    assert row["note"].startswith("no variant to test")


def test_empty_lists_keep_their_place_among_others(loaded):
    rows = loaded.sql("""
        select rv_burden('LDL', vs).n_variants as size, len(rv_cov('LDL', vs)) as side
        from (values (1, ['2:1000:A:G', '2:1100:A:G']), (2, null), (3, []), (4, ['1:9000:A:G']))
            as lists(i, vs)
        order by i
    """)
    assert rows.rows() == [(2, 2), (0, None), (0, 0), (1, 1)]


def test_the_functions_obey_the_connections_qc_limits(loaded, consortium):
    variants = consortium.genes["FAILING"]
    loaded.sql("set variable min_call_rate = 0.5")
    try:
        found = call(loaded, "rv_skat('LDL', $variants)", variants=variants)
    finally:
        loaded.sql("reset variable min_call_rate")
    expected = loaded.test(gene="FAILING", trait="LDL", test="skat", max_maf=0.5, min_call_rate=0.5)
    assert_same(found, expected)


@pytest.mark.parametrize(
    "query",
    [
        "select unnest(rv_skat('LDL', list(variant))) from annotations group by gene",
        "select gene from annotations group by gene having rv_skat('LDL', list(variant)).p < 2",
        "from (select rv_skat('LDL', list(variant)) as r from annotations group by gene) "
        "where r.p < 2",
        "from (select unnest(rv_skat('LDL', list(variant))) from annotations group by gene) "
        "where p < 2 and n > 0 order by p",
        "select r.p, r.n from (select rv_skat('LDL', list(variant)) as r from annotations "
        "group by gene)",
    ],
    ids=["unnest", "having", "filter", "unnest-and-filter", "fields"],
)
def test_each_group_is_computed_once(loaded, consortium, monkeypatch, query):
    computed, run = [], sql_calls.test_fetched

    def counting(*arguments):
        computed.append((rows := run(*arguments)).height)
        return rows

    monkeypatch.setattr(sql_calls, "test_fetched", counting)
    assert loaded.sql(query).height == len(consortium.genes)
    assert sum(computed) == len(consortium.genes)


def test_an_answer_is_not_reused_after_a_change(wh):
    size = "select rv_burden('LDL', list(variant)).n_variants from annotations where gene = 'LDLR'"
    assert wh.sql(size).item() > 0
    change = "update internal.scores set call_rate = 0"
    script = f"create temp table before as {size}; {change}; {size}"
    assert wh.sql(script, write=True).item() == 0


def test_a_region_or_a_list_tests_like_its_gene(loaded, consortium, tmp_path):
    variants, expected = consortium.genes["PLAIN"], loaded.test(gene="PLAIN")
    (tmp_path / "list.txt").write_text("\n".join(variants))
    respelled = [f"chr{variant.lower()}" for variant in reversed(variants)] + variants[:1]
    assert_same(loaded.test(region="1:1000-1700"), expected)
    assert_same(loaded.test(region="1:1000-1700", mask="nonsynonymous"), expected)
    assert_same(loaded.test(variants=respelled), expected)
    assert_same(loaded.test(variants=str(tmp_path / "list.txt")), expected)


def test_a_list_says_what_it_left_out(loaded):
    variants = ["1:9000:A:G", "3:1000:A:G", "2:5400:A:G", "2:9400:A:G", "7:7:A:G"]
    assert set(loaded.test(variants=variants, max_maf=0.05)["note"]) == {
        "left out: 1 above the MAF cutoff, 1 monomorphic, 2 in no study or failing QC"
    }


def test_an_empty_region_has_rows_with_a_note(loaded):
    rows = loaded.test(region="1:1-10", trait="LDL")
    assert rows["n_variants"].to_list() == [0] * 5
    assert loaded.single(region="1:1-10").is_empty()


def test_a_block_is_on_the_alt_allele_in_the_order_asked(loaded, consortium):
    variants = [*consortium.genes["MAJOR"][::-1], "1:1300:A:G", "1:5100:A:G"]
    people = individuals.gather(consortium.cohorts, "HDL", variants)
    block = loaded.block("HDL", variants)
    assert block.variants == variants
    assert block.u == pytest.approx(people.x @ people.y, rel=1e-4, abs=1e-5)
    assert block.v == pytest.approx(people.x @ people.x.T, rel=1e-4, abs=1e-4)
    assert block.af == pytest.approx(people.ac / people.an)
    in_sql = loaded.sql("select rv_cov('HDL', $variants)", {"variants": variants}).item()
    assert np.array(in_sql.to_list()) == pytest.approx(block.v, rel=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gene": "PLAINE"}, "Unknown gene 'PLAINE'. Did you mean PLAIN"),
        ({"gene": "PLAIN", "trait": "LDLC"}, "Unknown trait 'LDLC'. Did you mean LDL"),
        ({"gene": "PLAIN", "mask": "nonsynonimous"}, "Did you mean nonsynonymous"),
        ({"gene": "PLAIN", "study": "Z"}, "Unknown study 'Z'. Known: A, B, C"),
        ({"region": "Q"}, "Unknown chromosome 'Q'"),
    ],
)
def test_unknown_names_get_the_nearest(loaded, rvw, options, message):
    with pytest.raises(UnknownNameError, match=message):
        loaded.test(**options)
    flags = [f"--{name}={value}" for name, value in options.items()]
    result = rvw("test", *flags, "--db", loaded.path, status=1)
    assert message in " ".join(result.stderr.split())
    assert not result.stdout


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ("rv_skat('LDLC', ['1:9000:A:G'])", "^Unknown trait 'LDLC'. Did you mean LDL"),
        ("rv_skat(null, ['1:9000:A:G'])", "cannot be NULL"),
        ("rv_skat('LDL', ['1:9000:A:G'], weights := [1, 2])", "1 variant but 2 weights"),
        ("rv_skat('LDL', ['1:9000:A:G'], weights := 'flat')", "Unknown weights 'flat'"),
        ("rv_skat('LDL', ['1:9000:A:G'], weights := 'mask')", "list of weights"),
        ("rv_skat('LDL', ['1:9000:A:G', '1:9000:A:G'], weights := [1, 2])", "different weights"),
        ("rv_skat('LDL', ['1:9000:A:G'], studies := [])", "list of studies"),
        ("rv_cov('LDL', ['1:9000:A:G'], studies := [null])", "list of studies"),
        ("rv_skat('LDL', ['LDLR'])", "'LDLR' is no variant"),
        ("rv_cov('LDL', ['1:9000:A:G', null])", "cannot hold a NULL"),
        ("rv_cov('LDL', ['1:7:A:G'])", "No study has the variant 1:7:A:G"),
    ],
)
def test_bad_arguments_in_sql(loaded, function, message):
    with pytest.raises(QueryError, match=message):
        loaded.sql(f"select {function}")


def test_the_tests_of_one_query_share_a_fetch_only_where_they_may(loaded, consortium, monkeypatch):
    fetches, run = [], sql_calls.fetch
    monkeypatch.setattr(sql_calls, "fetch", lambda *given: fetches.append(1) or run(*given))
    calls = [
        "rv_burden('LDL', $1).p",
        "rv_skat('LDL', $1).p",
        "rv_skat('HDL', $1).p",
        "rv_skat('HDL', $1, studies := ['A']).p",
    ]
    members = [consortium.genes["PLAIN"]]
    together = loaded.sql(f"select {', '.join(calls)}", members).row(0)
    assert len(fetches) == 3
    assert together == tuple(loaded.sql(f"select {call}", members).item() for call in calls)
