import io
import os
import subprocess
import sys
import time

import pytest

from rvwarehouse import UsageError, Warehouse, WarehouseError, progress, resources
from rvwarehouse.resources import Resources


@pytest.mark.parametrize(
    ("text", "size"),
    [("2GB", 2 * 10**9), ("500MiB", 500 << 20), (" 1.5 gb", 15 * 10**8), ("4G", 4 << 30)],
)
def test_sizes(text, size):
    assert Resources.of(memory=text).memory == size


@pytest.mark.parametrize(
    "given",
    [{"memory": x} for x in ("2000", "lots", "-1GB", "1,5GB", "100MB", 0)]
    + [{"threads": x} for x in (0, 1.5, "2")],
)
def test_bad_limits(given):
    with pytest.raises(UsageError, match=f"--{next(iter(given))}"):
        Resources.of(**given)


VERSION_1 = {
    "proc/self/cgroup": "4:memory:/job/step\n2:cpu,cpuacct:/job/step\n0::/\n",
    "sys/fs/cgroup/memory/job/step/memory.limit_in_bytes": "9223372036854771712\n",
    "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "600000000\n",
    "sys/fs/cgroup/cpu/job/step/cpu.cfs_quota_us": "-1\n",
    "sys/fs/cgroup/cpu/job/step/cpu.cfs_period_us": "100000\n",
    "sys/fs/cgroup/cpu/job/cpu.cfs_quota_us": "250000\n",
    "sys/fs/cgroup/cpu/job/cpu.cfs_period_us": "100000\n",
}
VERSION_2 = {
    "proc/self/cgroup": "0::/job/step\n",
    "sys/fs/cgroup/job/step/memory.max": "max\n",
    "sys/fs/cgroup/job/memory.max": "600000000\n",
    "sys/fs/cgroup/job/step/cpu.max": "max 100000\n",
    "sys/fs/cgroup/cpu.max": "250000 100000\n",
}


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2])
def test_the_tightest_limit_above_the_process_holds(tmp_path, monkeypatch, files):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert resources.allowed_threads(tmp_path) == 8
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert resources.allowed_threads(tmp_path) == 3
    assert resources.allowed_memory(tmp_path) == 600_000_000


def test_duckdb_is_bounded_and_spills_elsewhere(wh):
    with Warehouse(wh.path, threads=3, memory="400MB") as bounded:
        bounded.test(all=True, trait="LDL")
        settings = dict(bounded.sql("select name, value from duckdb_settings()").rows())
    assert (settings["threads"], settings["memory_limit"]) == ("3", "57.2 MiB")
    assert settings["enable_external_access"] == "false"
    assert not settings["temp_directory"].startswith(str(wh.path.parent))


def test_running_out_of_memory_names_the_option(wh, monkeypatch):
    monkeypatch.setattr(
        "rvwarehouse.analysis.parallel.tasks.test_batch",
        lambda session, *_: session.rows("select list(i) from range(100_000_000) as t(i)"),
    )
    with Warehouse(wh.path, memory="400MB") as bounded:  # noqa: SIM117
        with pytest.raises(WarehouseError, match=r"more memory than 400MB. Give more --memory"):
            bounded.test(all=True)


def test_the_command_bounds_the_libraries(demo_db):
    code = f"""
from rvwarehouse.cli import build_app
words = ["test", "--gene", "LDLR", "--threads", "1", "--db", {str(demo_db)!r}]
build_app()(words, standalone_mode=False)
import polars, pyarrow, sys
assert (polars.thread_pool_size(), pyarrow.cpu_count()) == (1, 1)
assert not {{"threadpoolctl", "distributed"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.DEVNULL)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_only_long_work_shows_a_bar(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stdout", io.StringIO())
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    token = progress.enabled.set(True)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 60)
    with progress.bar("Quick", 2) as advance:
        advance(2)
    assert screen.getvalue() == ""
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    with progress.bar("Slow", 2) as advance:
        advance(1)
        deadline = time.monotonic() + 30
        while "50%" not in screen.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
    progress.enabled.reset(token)
    assert all(text in screen.getvalue() for text in ("Slow", "50%", "left"))
