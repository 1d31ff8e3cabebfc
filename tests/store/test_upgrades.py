import os
import shutil

import duckdb
import pytest

from rvwarehouse import Warehouse
from rvwarehouse.errors import WarehouseError
from rvwarehouse.store import schema
from tests.released.files import unpacked
from tests.store.test_opening import tamper

STALE = "update internal.settings set value = 'old' where name = 'views';"
NEXT = "alter table internal.scores add column info double; create table internal.later (x int);"
KEPT = ("from internal.scores", "from internal.masks", "from results", "from internal.runs")


@pytest.fixture(scope="module")
def current(tmp_path_factory):
    path = unpacked(tmp_path_factory.mktemp("current"))
    with Warehouse(path) as wh:
        wh.config()
    return path


@pytest.fixture
def wh(current, tmp_path):
    (folder := tmp_path / "data").mkdir()
    with Warehouse(shutil.copy(current, folder)) as warehouse:
        yield warehouse


@pytest.fixture
def next_release(tmp_path, monkeypatch):
    def install(statements):
        (path := tmp_path / "next.sql").write_text(statements)
        known = schema.migrations() | {schema.latest_format() + 1: path}
        monkeypatch.setattr(schema, "migrations", lambda: known)

    return install


def rows(path, *queries):
    with duckdb.connect(path, read_only=True) as connection:
        return [sorted(connection.execute(query).fetchall(), key=repr) for query in queries]


def beside(wh):
    return sorted(path.name for path in wh.path.parent.iterdir() if path != wh.path)


def test_a_migration_keeps_a_backup(wh, next_release):
    old, before = schema.latest_format(), rows(wh.path, *KEPT)
    (earlier := wh.path.with_name(f"{wh.path.name}.format{old}.bak")).write_text("earlier")
    next_release(NEXT)
    assert wh.sql("select max(version) from internal.migrations").item() == old + 1
    wh.close()
    assert rows(wh.path, "select * exclude (info) from internal.scores", *KEPT[1:]) == before
    assert earlier.read_text() == "earlier"
    [backup] = set(beside(wh)) - {earlier.name}
    assert backup == f"{wh.path.name}.format{old}-2.bak"
    assert rows(wh.path.with_name(backup), *KEPT) == before


@pytest.mark.parametrize("then", ["select error('midway')", "alter table internal.scores drop u"])
def test_a_failed_migration_changes_nothing(wh, next_release, then):
    state = (*KEPT, "from internal.migrations", "select view_name, sql from duckdb_views()")
    before = rows(wh.path, *state)
    next_release(f"{NEXT} delete from internal.runs; {then}")
    with pytest.raises(WarehouseError, match=r"(?s)must upgrade it, but that failed.*as it was"):
        wh.config()
    assert rows(wh.path, *state) == before
    assert beside(wh) == []


@pytest.mark.parametrize("need", ["upgrade", "renew"])
def test_a_read_only_warehouse_is_told_how(wh, next_release, monkeypatch, need):
    next_release(NEXT) if need == "upgrade" else tamper(wh, STALE)
    monkeypatch.setattr(os, "access", lambda *_: False)  # the superuser may write to anything
    with pytest.raises(WarehouseError, match=f"must {need}.*read-only. Copy it to a folder"):
        wh.config()


def test_masks_and_runs_survive_new_views(wh):
    comments = "select schema_name, view_name, comment from duckdb_views() where not internal"
    state = (*KEPT, "from mask_variants", comments)
    before = rows(wh.path, *state)
    tamper(wh, f"{STALE} create or replace view runs as select 1")
    assert wh.sql("select run from runs").item() == "first"
    wh.close()
    assert rows(wh.path, *state) == before
    assert beside(wh) == []


def test_an_upgrade_binds_no_mask(wh, next_release, tmp_path, rvw):
    (file := tmp_path / "mine.csv").write_text("gene,variant\nG1,1:1000:T:C\n")
    with Warehouse(wh.path, allow_files=True) as trusting:
        trusting.add_mask("from_file", sql=f"from read_csv('{file}')")
    next_release(NEXT)
    file.unlink()
    assert "--allow-files" in rvw("mask", "list", "--db", wh.path, status=1).stderr
    wh.drop_mask("from_file")
    assert wh.info().format == schema.latest_format()


def test_an_upgrade_runs_no_stored_expression(wh, next_release):
    tamper(
        wh,
        "create macro lower(x) as error('ran'); create macro max(x) as error('ran');"
        "alter table internal.migrations add column extra varchar default 'x';"
        "drop table internal.rsids; create view internal.rsids as select error('ran')",
    )
    next_release(NEXT)
    with pytest.raises(WarehouseError, match="SQL that an upgrade would run") as refusal:
        wh.config()
    for name in ("built-in lower", "built-in max", "migrations.extra", "internal.rsids"):
        assert name in str(refusal.value)
