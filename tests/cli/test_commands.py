import gzip
import io
import shlex
import subprocess
import sys

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.formats.study_texts import Cohort

LDLR = ("test", "--gene", "LDLR", "--trait", "LDL")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "rvwarehouse", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"duckdb", "numpy", "scipy", "pyarrow", "polars"}


def test_every_format_holds_the_same_unrounded_rows(rvw, wh, tmp_path):
    expected = wh.test(gene="LDLR", trait="LDL")
    wh.close()
    text = {"schema": expected.schema, "null_values": "NA"}
    readers = {
        "tsv": lambda data: pl.read_csv(data, separator="\t", **text),
        "csv": lambda data: pl.read_csv(data, **text),
        "json": lambda data: pl.read_json(io.BytesIO(data), schema=expected.schema),
        "tsv.gz": lambda data: readers["tsv"](gzip.decompress(data)),
        "parquet": pl.read_parquet,
    }
    for extension, read in readers.items():
        assert rvw(*LDLR, "--out", f"rows.{extension}").stdout == ""
        found = read((tmp_path / f"rows.{extension}").read_bytes())
        assert_frame_equal(found, expected, rel_tol=1e-12, abs_tol=0)


def test_a_pipe_gets_tsv_unless_told(rvw, wh):
    query = "select 1 / 3 as third, null as nothing_"
    assert rvw("sql", query).stdout == "third\tnothing_\n0.3333333333333333\tNA\n"
    assert rvw("sql", query, "--format", "table").stdout.split()[-2:] == ["0.333", "NA"]


def test_a_statement_with_no_rows_prints_nothing(rvw, wh):
    assert rvw("sql", "/* nothing yet */").stdout == ""


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("test", 2, "--gene"),
        ("test --all --max-maf rare", 2, "takes numbers"),
        ("test --all --format xml", 2, "xml"),
        ("sql", 2, "Give a query"),
        ("ingest", 2, "score files"),
        ("remove", 2, "what to remove"),
        ("mask add mine", 2, "exactly one"),
        ("info --out warehouse.duckdb", 2, "would overwrite"),
        ("test --gene LDLRR", 1, "Did you mean LDLR"),
        ("test --all --trait LDLC", 1, "Did you mean LDL"),
        ("test --all --mask loff", 1, "Did you mean lof"),
        ("sql selec", 1, "selec"),
        ("annotate missing.tsv", 1, "missing.tsv: no such file"),
        ("info --out no/folder.tsv", 1, "Cannot write"),
    ],
)
def test_exit_statuses(rvw, wh, command, status, words):
    result = rvw(*command.split(), status=status)
    assert words in result.stderr
    assert result.stdout == ""


def test_an_unknown_extension_is_refused_before_any_change(rvw, wh):
    rvw("sql", "create table mine as select 1", "--write", "--out", "rows.doc", status=2)
    assert wh.sql("from duckdb_tables() where table_name = 'mine'").is_empty()


def test_the_option_outranks_the_environment(rvw, wh, monkeypatch):
    monkeypatch.setenv("RVW_DB", "elsewhere.duckdb")
    assert "elsewhere.duckdb" in rvw("info", status=1).stderr
    assert "ALDER" in rvw("info", "--db", wh.path).stdout


def test_the_demo_and_all_that_it_suggests(rvw):
    result = rvw("demo")
    assert "SIMULATED" in result.stderr
    rows = pl.read_csv(result.stdout.encode(), separator="\t", null_values="NA")
    best = rows.sort("p").row(0, named=True)
    assert (best["trait"], best["gene"], best["test"]) == ("LDL", "LDLR", "vt")
    suggestions = result.stderr.partition("Next, try:\n")[2].splitlines()
    assert suggestions
    for line in suggestions:
        rvw(*shlex.split(line)[1:])


def test_the_demo_keeps_out_of_real_data(rvw, tmp_path):
    rvw("ingest", Cohort.simulate().rmw(tmp_path)[0], "--study", "HUNT", "--trait", "LDL")
    assert "'HUNT', which is not the demo's" in rvw("demo", status=1).stderr
    assert not (tmp_path / "rvw-demo").exists()
