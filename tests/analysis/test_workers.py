import threading
import time

import pytest
from polars.testing import assert_frame_equal

from rvwarehouse import Warehouse, WarehouseError
from rvwarehouse.analysis.parallel.workers import on_threads
from tests.interrupting import stderr_after_ctrl_c


def never(item):
    return False


def scan_threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("rvw-scan")]


def test_results_keep_their_order_and_few_are_ahead():
    taken = []

    def items():
        for item in range(40):
            taken.append(item)
            yield item

    results = on_threads(lambda x: time.sleep(0.003 * (x % 3)) or x, items(), 3, never)
    assert (next(results), len(taken)) == (0, 7)
    assert list(results) == list(range(1, 40))


def test_an_oversized_item_runs_alone():
    running = set()

    def company(item):
        running.add(item)
        time.sleep(0.01)
        seen = set(running)
        running.remove(item)
        return seen

    assert list(on_threads(company, range(7), 3, lambda x: x == 3))[3] == {3}


def test_closing_stops_work_that_is_under_way():
    def work(item):
        while item:
            time.sleep(0.001)

    results = on_threads(work, range(9), 2, never)
    next(results)
    results.close()
    assert scan_threads() == []


def test_threads_do_not_change_the_rows(wh, monkeypatch):
    options = {"all": True, "trait": "LDL", "min_call_rate": 0.99}
    expected = Warehouse(wh.path, threads=1).test(**options)
    monkeypatch.setattr("rvwarehouse.analysis.grouping.listing.BATCH_BUDGET", 50_000)
    with Warehouse(wh.path, threads=3, memory="2GB") as threaded:
        assert_frame_equal(threaded.test(**options), expected, rel_tol=1e-9, abs_tol=1e-12)


def test_closing_the_warehouse_ends_a_scan_with_an_error(wh, monkeypatch):
    monkeypatch.setattr("rvwarehouse.analysis.grouping.listing.BATCH_BUDGET", 1)
    frames = wh.iter_test(all=True, save="part")
    next(frames)
    wh.close()
    assert scan_threads() == []
    with pytest.raises(WarehouseError, match="closed or changed during the scan"):
        next(frames)
    assert wh.list_runs().is_empty()


def test_ctrl_c_ends_a_scan_in_a_program_that_has_imported_polars():
    script = (
        "import polars\n"
        "from rvwarehouse.analysis.parallel.workers import on_threads\n"
        "def endless(item):\n"
        "    print('working', flush=True)\n"
        "    while True:\n"
        "        pass\n"
        "next(on_threads(endless, [1], 2, alone=lambda item: False))"
    )
    assert "KeyboardInterrupt" in stderr_after_ctrl_c(script, ready="working")
