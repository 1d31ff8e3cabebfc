"""A warehouse from someone else, which reaches for a file of the user's."""

import json
import shutil

import pytest

from rvwarehouse import Warehouse
from rvwarehouse.errors import QueryError, WarehouseError
from rvwarehouse.store import run_inputs
from rvwarehouse.store.annotations import refreshing
from rvwarehouse.store.annotations.recipe import Recipe, checksum
from tests.released.files import unpacked
from tests.store.test_opening import tamper

SECRET = "CANARY"


@pytest.fixture(scope="module")
def current(tmp_path_factory):
    path = unpacked(tmp_path_factory.mktemp("current"))
    with Warehouse(path) as wh:
        wh.config()
    return path


@pytest.fixture
def wh(current, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    with Warehouse(shutil.copy(current, tmp_path / "warehouse.duckdb")) as warehouse:
        yield warehouse


@pytest.fixture
def canary(table):
    return table("private.tsv", "variant gene", f"1:1000:T:C {SECRET}")


def test_stored_sql_reads_no_file(wh, canary, rvw):
    read = f"(select content from read_text('{canary}'))"
    tamper(
        wh,
        "create or replace view masks.listed as select null::varchar as trait, "
        f"{read} as gene, '1:1000:T:C' as variant, 1.0::double as weight;"
        f"create or replace macro normal_mlog10p(z) as length({read});"
        f"create macro upper(x) as {read}; create macro current_setting(x) as true",
    )
    for command in (
        ["info"],
        ["test", "--all", "--mask", "listed"],
        ["mask", "show", "listed"],
        ["sql", "select normal_mlog10p(1)"],
        ["sql", "select upper('a')", "--write"],
    ):
        result = rvw(*command, status=1)
        assert "--allow-files" in result.stderr
        assert SECRET not in result.output
    assert SECRET in rvw("sql", "select upper('a')", "--allow-files").stdout


def test_a_column_default_reads_no_file(wh, canary):
    tamper(
        wh,
        "alter table internal.settings add column extra varchar;"
        "alter table internal.settings alter extra set default reverse('ab');"
        f"create macro reverse(x) as (select content from read_text('{canary}'))",
    )
    with pytest.raises(WarehouseError):
        wh.config(min_call_rate=0.5)
    assert wh.sql("select count(extra) from internal.settings").item() == 0


@pytest.mark.parametrize("write", [False, True])
def test_sql_cannot_lift_the_limits(wh, canary, tmp_path, write):
    tamper(wh, "create macro current_setting(x) as true")
    (tmp_path / "warehouse.duckdb.tmp").symlink_to(tmp_path)
    before = set(tmp_path.iterdir())
    with wh.sql_session(write=write) as session:
        spill = session.sql("select system.main.current_setting('temp_directory')").item()
        for query in (
            "set enable_external_access = true",
            "reset lock_configuration",
            "set autoload_known_extensions = true",
            f"set allowed_directories = ['{tmp_path}']",
            f"set temp_directory = '{tmp_path}'",
            f"from enable_logging(storage = 'file', storage_path = '{tmp_path}/log')",
            f"from enable_profiling(format = 'json', save_location = '{tmp_path}/p.json')",
            f"load '{tmp_path}/x.duckdb_extension'",
            f"attach '{tmp_path}/other.duckdb'",
            f"from read_text('{wh.path}.tmp/{canary.name}')",
            f"copy (select 1) to '{spill}/../out.csv'",
        ):
            with pytest.raises(QueryError, match="--allow-files"):
                session.sql(query)
    assert set(tmp_path.iterdir()) == before


def test_a_log_that_is_a_link_is_refused(wh, canary, tmp_path):
    (tmp_path / "warehouse.duckdb.wal").symlink_to(canary)
    with pytest.raises(WarehouseError, match="is a link"):
        wh.config(min_call_rate=0.5)
    assert SECRET in canary.read_text()


def test_refresh_opens_only_what_the_user_named(wh, canary, monkeypatch):
    tamper(
        wh,
        f"update internal.annotation_sources set recipe = '{Recipe((str(canary),)).to_json()}', "
        f"checksums = ['{checksum(canary)}'], sites_digest = 'other' where source = 'harm'",
    )
    with monkeypatch.context() as patch:
        patch.setattr(refreshing, "checksum", pytest.fail)
        assert "--allow-files" in wh.refresh_annotations().failed["harm"]
    with Warehouse(wh.path, allow_files=True) as trusting:
        trusting.drop_mask("harmful")
        trusting.drop_mask("weighted")
        assert len(trusting.refresh_annotations("harm").refreshed) == 1


def test_a_record_opens_no_file(wh, canary, monkeypatch):
    named = {"condition": [str(canary)], "gene_sets": f"{canary}/", "save": "planted"}
    options = json.dumps({**wh.show_run("first").record.options, **named})
    tamper(
        wh,
        f"update internal.runs set options = '{options}';"
        f"update internal.run_1 set condition = '1:1000:T:C,{canary}';"
        f"insert into internal.run_inputs values (1, 99, 'file', '{canary}', null, '', [], [])",
    )
    for reader in ("read_items", "sha256_of"):
        monkeypatch.setattr(run_inputs, reader, pytest.fail)
    assert wh.list_runs().height == 1
    run = wh.show_run("first")
    assert "save" not in run.record.options
    for text in (
        run.record.options["condition"][0],
        run.record.options["gene_sets"],
        run.record.inputs_of("file")[0].name,
        run.rows["condition"][0].split(",")[1],
    ):
        assert "not opened without --allow-files" in text
