"""Every release opens the files of every earlier one. Never write these files again."""

import polars as pl
import pytest

from rvwarehouse import Warehouse
from rvwarehouse.store import schema
from tests.released.files import FOLDER, FORMATS, answers_of_bundle, answers_of_warehouse, unpacked


def check(name, answers):
    """A later release may add columns."""
    for question, found in answers.items():
        path = FOLDER / name / f"{question}.tsv"
        kept = pl.read_csv(path, separator="\t", schema_overrides=found.schema)
        assert found.height == kept.height > 0
        for old, new in zip(kept.to_dicts(), found[kept.columns].to_dicts(), strict=True):
            if "quasi-monte-carlo" in (
                old.get("p_method") or ""
            ):  # within the error that is promised
                p, error = old.pop("p"), 0.003 if new["p"] < 1e-3 else 0.02
                assert new.pop("p") == pytest.approx(p, rel=error)
                assert new.pop("mlog10p") == pytest.approx(old.pop("mlog10p"), abs=error / 2.3)
            close = {k: pytest.approx(x, rel=1e-6) for k, x in old.items() if isinstance(x, float)}
            assert new == old | close, question


def test_the_present_format_is_kept():
    assert f"format_{schema.latest_format()}" in FORMATS


@pytest.mark.parametrize("name", FORMATS)
def test_a_released_warehouse_gives_its_results(name, tmp_path):
    with Warehouse(unpacked(tmp_path, name)) as wh:
        check(name, answers_of_warehouse(wh))
        assert wh.show_run("first").changed == []


@pytest.mark.parametrize("name", FORMATS)
def test_a_released_bundle_gives_its_results(name, tmp_path):
    with Warehouse(tmp_path / "warehouse.duckdb") as wh:
        check(name, answers_of_bundle(wh, FOLDER / name / "bundle.rvw.parquet"))
