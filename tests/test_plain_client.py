"""A warehouse must be readable from R, DBeaver or the DuckDB shell, with no Python of ours."""

import json
import os
import subprocess
import sys

import pytest

# Hashing whole rows makes DuckDB evaluate every column.
CLIENT = """
import duckdb, json, sys

connection = duckdb.connect(sys.argv[1], read_only=True)
views = connection.sql(
    "select schema_name || '.' || view_name from duckdb_views() where not internal"
).fetchall()
relations = [name for name, in views] + ["group_variants('LDL', 'lof', 0.01)"]
print(json.dumps({
    name: connection.sql(f"select count(*), min(hash(t)) from {name} as t").fetchall()[0][0]
    for name in relations
}))
"""
PYTHONS = {"current": sys.executable, "oldest": os.environ.get("RVW_OLD_DUCKDB")}


@pytest.mark.parametrize("client", PYTHONS)
def test_every_view_works_in_a_plain_client(wh, client):
    if PYTHONS[client] is None:
        pytest.skip("set RVW_OLD_DUCKDB to a Python that has DuckDB 1.4")
    wh.add_mask("damaging", where="is_lof or (revel > 0.7 and maf < 0.01)", weight="revel")
    wh.add_mask("picked", sql="select gene, variant from annotations where revel > 0.9")
    wh.close()

    command = [PYTHONS[client], "-I", "-c", CLIENT, wh.path]
    counts = json.loads(subprocess.check_output(command))

    assert counts == {name: wh.sql(f"select count(*) from {name}").item() for name in counts}
    assert all(
        counts[name] for name in ("main.covariances", "main.meta_variants", "masks.damaging")
    )
