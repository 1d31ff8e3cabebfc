"""On a real cluster of processes, on loopback."""

import os
import signal
import socket
import sys
from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from rvwarehouse import RvwError, UnknownNameError, Warehouse
from rvwarehouse.analysis.parallel.cluster_job import Job

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")

SCAN = {"all": True, "test": ["burden", "skat"], "min_call_rate": 0.99}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path_factory.mktemp("dask"),
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def assert_same(found, expected):
    assert expected.height > 0
    assert_frame_equal(found, expected, rel_tol=1e-9, abs_tol=1e-12)


def test_the_command_gives_and_saves_the_same_rows(client, wh, rvw, tmp_path):
    known = wh.single(gene="LDLR", trait="LDL").sort("maf")["variant"][-1]
    (tmp_path / "known.txt").write_text(known)
    expected = wh.test(gene=["ldlr", "PCSK9"], condition="known.txt", save="here")
    wh.close()
    there = ("--scheduler", client.scheduler.address, "--save", "there")
    rvw("test", "--gene", "ldlr,PCSK9", "--condition", "known.txt", *there)
    assert_same(wh.show_run("there").rows, expected)
    assert wh.diff_runs("here", "there").differences.is_empty()


def test_a_users_error_comes_back_as_it_is(client, wh):
    with pytest.raises(UnknownNameError, match="Did you mean LDLR"):
        wh.test(gene="LDLRR", client=client)


@pytest.mark.parametrize("cause", ["cannot see", "sees another file"])
def test_a_worker_without_the_file(client, wh, monkeypatch, cause):
    job_of = Job.of

    def as_on_another_machine(path, request):
        job = job_of(path, request)
        there = path.with_name("there.duckdb")
        if cause == "sees another file":
            there.write_text("another")
        return replace(job, warehouse=there, stamps={there: job.stamps[path]})

    monkeypatch.setattr(Job, "of", as_on_another_machine)
    with pytest.raises(RvwError, match=rf"worker at tcp://127.0.0.1:\d+ {cause}.*there.duckdb"):
        wh.test(**SCAN, client=client)


def test_a_worker_of_another_version(client, wh, monkeypatch):
    monkeypatch.setattr("rvwarehouse.analysis.parallel.cluster.__version__", "99.0")
    with pytest.raises(RvwError, match=r"has rvwarehouse \d.*, and this is 99.0"):
        wh.test(**SCAN, client=client)


def test_a_worker_killed_midway(client, demo_db):
    def use_small_batches():
        from rvwarehouse.analysis.grouping import listing

        listing.BATCH_BUDGET = 100_000

    client.run(use_small_batches)
    with Warehouse(demo_db) as wh:
        frames = wh.iter_test(**SCAN, client=client)
        first = next(frames)
        os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)
        rest = list(frames)
        assert len(rest) > 4  # more than were in flight
        assert_same(pl.concat([first, *rest]), wh.test(**SCAN))


def test_a_scheduler_that_does_not_answer(wh, rvw):
    with socket.socket() as reserved, dask.config.set({"distributed.comm.timeouts.connect": 0.2}):
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        result = rvw("test", "--all", "--scheduler", address, status=1)
    assert f"No Dask scheduler answers at {address}" in result.stderr


def test_without_distributed(client, wh, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "distributed", None)
        with pytest.raises(RvwError, match=r"rvwarehouse\[cluster\]"):
            wh.test(all=True, client=client.scheduler.address)
