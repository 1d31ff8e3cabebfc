import duckdb
import pytest

import rvwarehouse
from rvwarehouse import WarehouseError

QUERY = """
    select rv_burden('LDL', list(variant)).p
    from group_variants('LDL', 'lof', 0.01) where gene = 'LDLR'
"""


@pytest.fixture
def expected(wh):
    rows = wh.test(gene="LDLR", trait="LDL", mask="lof", max_maf=0.01, test="burden")
    wh.close()
    return pytest.approx(rows["p"].item(), rel=1e-9, abs=0)


def state(connection):
    settings = connection.sql("select name, value from duckdb_settings() order by 1").fetchall()
    return settings, connection.sql("select current_database(), current_schemas(true)").fetchall()


@pytest.mark.parametrize("read_only", [True, False])
def test_on_a_warehouse_opened_directly_and_twice(wh, expected, read_only):
    with duckdb.connect(wh.path, read_only=read_only) as connection:
        connection.execute("set threads = 1; set preserve_insertion_order = false")
        before = state(connection)
        rvwarehouse.register(connection)
        rvwarehouse.register(connection)
        assert connection.sql(QUERY).fetchall() == [(expected,)]
        assert state(connection) == before
    assert wh.sql(QUERY).item() == expected  # it left nothing in the file, and let go of it


def test_on_an_attached_warehouse_with_and_without_use(wh, expected):
    with duckdb.connect() as connection:
        connection.execute(f"""attach '{wh.path}' as "my wh" (read_only)""")
        before = state(connection)
        rvwarehouse.register(connection)
        assert state(connection) == before
        qualified = """
            select rv_burden('LDL', list(variant)).p
            from "my wh".masks.lof join "my wh".rare_variants as rare using (variant)
            where gene = 'LDLR' and rare.trait = 'LDL'
        """
        assert connection.sql(qualified).fetchall() == [(expected,)]
        with pytest.raises(duckdb.Error):
            connection.sql("""from "my wh".group_variants('LDL', 'lof', 0.01)""")
        connection.execute('use "my wh"')
        assert connection.sql(QUERY).fetchall() == [(expected,)]


def test_of_several_warehouses_one_must_be_chosen(wh, expected, tmp_path):
    other = tmp_path / "other.duckdb"
    other.write_bytes(wh.path.read_bytes())
    with duckdb.connect() as connection:
        connection.execute(f"attach '{wh.path}' as a; attach '{other}' as b")
        connection.execute("delete from a.internal.scores")
        with pytest.raises(WarehouseError, match=r"several warehouses: a, b\. Choose one with USE"):
            rvwarehouse.register(connection)
        connection.execute("use b")
        rvwarehouse.register(connection)
        assert connection.sql(QUERY).fetchall() == [(expected,)]


def test_no_warehouse():
    with duckdb.connect() as connection, pytest.raises(WarehouseError, match="no warehouse"):
        rvwarehouse.register(connection)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("update internal.migrations set version = version + 100", "newer release"),
        ("update internal.settings set value = 'old' where name = 'views'", "rvw info"),
    ],
)
def test_another_version(wh, change, message):
    with duckdb.connect(wh.path) as connection:
        connection.execute(change)
        with pytest.raises(WarehouseError, match=message):
            rvwarehouse.register(connection)
