import pytest

from rvwarehouse import Warehouse, WarehouseError
from rvwarehouse.store.ingest import one_study
from tests.formats.study_texts import Cohort
from tests.store.test_ingest_command import SITES

TABLES = ("sites", "scores", "cov_variants", "cov_pairs")


def test_threads_change_neither_the_rows_nor_the_swaps(tmp_path, table):
    turned = [(*site[:2], "G", "A") for site in SITES[:3]] + SITES[3:]
    cohorts = zip("XYZ", [SITES, turned, SITES[1:]], strict=True)
    files = table("scores", *(Cohort.simulate(s).rmw(tmp_path, name)[0] for name, s in cohorts))
    stored = []
    for threads in (1, 2):
        with Warehouse(tmp_path / f"{threads}.duckdb", threads=threads) as warehouse:
            report = warehouse.ingest(summary_files=files, trait="TG")
            assert [load.n_swapped for load in report.studies] == [0, 3, 2]
            stored.append([warehouse.sql(f"from internal.{name}").rows() for name in TABLES])
    assert stored[0] == stored[1]


def test_a_chromosome_too_large_for_the_memory_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(one_study, "_BYTES_A_VARIANT", 10**8)
    warehouse = Warehouse(tmp_path / "w.duckdb", memory="1GB")
    with pytest.raises(WarehouseError, match=r"12 variants on chromosome 1.*more --memory"):
        warehouse.ingest(Cohort.simulate().rmw(tmp_path)[0], study="A", trait="TG")
    assert not warehouse.path.exists()
