import pytest

from rvwarehouse import Warehouse
from tests.formats.study_texts import Cohort


@pytest.fixture
def small(tmp_path):
    """Study A: twelve variants, 1:100:A:G to 1:1200:A:G, in the default warehouse of `tmp_path`."""
    score, _ = Cohort.simulate().rmw(tmp_path, "A")
    with Warehouse(tmp_path / "warehouse.duckdb") as warehouse:
        warehouse.ingest(score, study="A", trait="LDL")
        yield warehouse


@pytest.fixture
def table(tmp_path):
    """Write a tab-separated file from lines in which spaces stand for tabs."""

    def write(name, *lines):
        path = tmp_path / name
        path.write_text("".join(f"{line}\n" for line in lines).replace(" ", "\t"))
        return path

    return write
