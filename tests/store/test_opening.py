import subprocess
import sys

import duckdb
import pytest

from rvwarehouse import Warehouse
from rvwarehouse.errors import QueryError, WarehouseError

HOLDER = """
import sys, duckdb
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "read")
print("open", flush=True)
sys.stdin.read()
"""


def tamper(warehouse, statements):
    warehouse.close()
    with duckdb.connect(warehouse.path) as connection:
        connection.execute(statements)


@pytest.mark.parametrize(
    "command",
    [
        "info",
        "config",
        "config min_call_rate 0.9",
        "test --all",
        "single",
        "sql from(studies)",
        "sql from(studies) --write",
        "mask list",
        "mask show lof",
        "mask drop mine",
        "mask add mine --where is_lof",
        "remove --study A",
    ],
)
def test_only_loading_creates_a_warehouse(rvw, tmp_path, command):
    assert "There is no warehouse" in rvw(*command.split(), status=1).stderr
    assert list(tmp_path.iterdir()) == []


def test_a_newer_release_is_named(small):
    tamper(small, "insert into internal.migrations values (999, now(), '9.0')")
    with pytest.raises(WarehouseError, match=r"newer release: it has format 999.*Upgrade"):
        small.info()


@pytest.mark.parametrize("content", [b"", b"gene\tvariant\nLDLR\t1:100:A:G\n"])
def test_another_file_is_left_alone(tmp_path, table, content):
    path = tmp_path / "notes.txt"
    path.write_bytes(content)
    with pytest.raises(WarehouseError, match="not a warehouse: it is no DuckDB file"):
        Warehouse(path).annotate(table("a.tsv", "variant gene", "1:100:A:G G"))
    assert path.read_bytes() == content


def test_another_database_is_left_alone(tmp_path):
    path = tmp_path / "other.duckdb"
    duckdb.connect(path).execute("create table mine as select 1").close()
    before = path.read_bytes()
    with pytest.raises(WarehouseError, match="rvwarehouse did not write"):
        Warehouse(path).config(min_call_rate=0.5)
    assert path.read_bytes() == before


def test_a_missing_folder_is_named(tmp_path, table):
    with pytest.raises(WarehouseError, match="there is no folder"):
        Warehouse(tmp_path / "no" / "w.duckdb").annotate(table("a.tsv", "variant", "1:100:A:G"))


@pytest.mark.parametrize(("mode", "doing"), [("write", "is writing to"), ("read", "has it open")])
def test_a_lock_names_its_holder(small, mode, doing):
    small.close()
    command = [sys.executable, "-c", HOLDER, small.path, mode]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        if mode == "read":
            assert small.info().n_variants == 12
        with pytest.raises(WarehouseError, match=f"locked: process {holder.pid} {doing}.*again"):
            small.info() if mode == "write" else small.config(min_call_rate=0.5)


def test_stale_views_are_renewed_and_masks_kept(small, table):
    small.add_mask("mine", group_file=table("groups.txt", "G 1:100:A:G"))
    tamper(
        small,
        "create or replace view variants as select 'stale' as variant;"
        "update internal.settings set value = 'old' where name = 'views'",
    )
    assert small.sql("from variants").height == 12
    assert small.sql("select mask, variant from mask_variants").rows() == [("mine", "1:100:A:G")]


def test_sql_is_read_only_unless_asked(small):
    with pytest.raises(QueryError, match="only with --write"):
        small.sql("create table mine as select 1 as x")
    small.sql("create table mine as select 1 as x", write=True)
    assert small.sql("from mine").item() == 1


def test_sql_touches_files_only_if_asked(small, tmp_path, table):
    source, copy = table("in.csv", "x", "1"), tmp_path / "copy.csv"
    for query in (f"from read_csv('{source}')", f"copy variants to '{copy}'"):
        for write in (False, True):
            with pytest.raises(QueryError, match="only with --allow-files"):
                small.sql(query, write=write)
    assert not copy.exists()
    with Warehouse(small.path, allow_files=True) as trusting:
        trusting.sql(f"copy (from read_csv('{source}')) to '{copy}'")
    assert copy.read_text() == "x\n1\n"


def test_sql_gives_repeated_names_and_intervals(small):
    rows = small.sql("select 1 as a, 2 as a, 3 as a_1, interval 2 day as wait")
    assert rows.to_dicts() == [{"a": 1, "a_2": 2, "a_1": 3, "wait": "2 days"}]
