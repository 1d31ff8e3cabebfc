"""The suite works and notices wrong answers. Nothing here asserts a time."""

import gzip
import json
import sys
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from benchmarks import checks
from benchmarks.__main__ import main
from benchmarks.bench import SIZES
from benchmarks.estimate import biobank_estimate
from benchmarks.generator import generate
from benchmarks.measuring import BenchmarkError, Cost, run
from benchmarks.peers import Raremetal
from benchmarks.report import Figure
from benchmarks.workloads import MASK, MAX_MAF, TESTS, TRAIT, Workload, first_genes
from rvwarehouse import Warehouse


@pytest.fixture(scope="module")
def workload(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workload")
    generate(replace(SIZES["tiny"].array, genes=10), folder)
    return Workload("array", folder)


@pytest.fixture(scope="module")
def results(workload):
    with Warehouse(workload.folder / "warehouse.duckdb") as wh:
        for number, scores in enumerate(workload.scores):
            wh.ingest(scores, study=f"S{number}", trait=TRAIT)
        wh.annotate(workload.annotations)
        return wh.test(all=True, mask=MASK, max_maf=MAX_MAF, test=TESTS)


def test_a_tiny_run_without_a_peer_reports_our_side(tmp_path, capsys):
    cases = ["array", "ingest", "sql", "masks", "gene_process", "help", "two_cores"]
    assert main([*cases, "--size", "tiny", "--json", str(tmp_path / "bench.json")]) == 0
    report = json.loads((tmp_path / "bench.json").read_text())
    printed = capsys.readouterr().out
    assert len(report["figures"]) == 8
    for figure in report["figures"]:
        assert f"| {figure['work']} |" in printed
        if "RAREMETAL" in figure["work"]:
            assert figure["verdict"] == "not measured"
    assert "array: `ingest`" in report["costs"]


def test_a_failed_program_fails_the_run(tmp_path):
    for name in ("summaryfiles", "covfiles", "group.file"):
        (tmp_path / name).touch()
    (tmp_path / "annotations.tsv").write_text("gene\nG1\n")
    assert main(["array", "--array", str(tmp_path), "--json", str(tmp_path / "bench.json")]) == 1
    assert "ingest" in json.loads((tmp_path / "bench.json").read_text())["failures"][0]


@pytest.mark.parametrize(
    ("test", "column", "factor"),
    [
        ("burden", "n_variants", 2),
        ("burden", "beta", -1),
        ("burden", "mlog10p", 1.01),
        ("skat", "statistic", 1.001),
        ("skat", "p", 0.9),
        ("vt", "statistic", 1.001),
        ("vt", "p", 0.8),
    ],
)
def test_a_wrong_answer_is_noticed(workload, results, test, column, factor):
    groups = checks.sample_groups(workload, results)
    checks.against_reference(results, groups)
    wrong = pl.col(column) * pl.when(pl.col("test") == test).then(factor).otherwise(1)
    with pytest.raises(BenchmarkError, match=f"{test} {column}"):
        checks.against_reference(results.with_columns(wrong), groups)


def test_a_lost_or_an_extra_row_is_noticed(results):
    tested = results.drop_nulls("mlog10p")
    for pair in ((tested, tested[1:]), (tested[1:], tested)):
        with pytest.raises(BenchmarkError, match="Wrong answer"):
            checks.same_rows("SQL", *pair)


def test_raremetal_is_told_to_stay_off_the_network(workload, tmp_path):
    program = tmp_path / "raremetal"
    program.write_text('#!/bin/sh\necho "$@" > arguments\n')
    program.chmod(0o755)
    Raremetal(program).scan(workload, tmp_path)
    assert "--noPhoneHome --phoneHomeThinning 0" in (tmp_path / "arguments").read_text()


def test_the_first_genes_are_what_they_were(workload, results, tmp_path):
    part = first_genes(workload, 4, tmp_path)
    assert part.genes == workload.genes[:4]
    checks.against_reference(results, checks.sample_groups(part, results.clear()))
    last = pl.read_csv(part.annotations, separator="\t")["pos"].max()
    with gzip.open(part.covariances[0], "rt") as lines:
        windows = [line.split("\t")[2] for line in lines if not line.startswith("#")]
    assert max(int(pos) for window in windows for pos in window.split(",")[:-1]) <= last


def test_peak_memory_is_the_command_s_and_not_ours():
    ballast = np.ones(20_000_000)
    cost, _ = run([sys.executable, "-c", "b'x' * 50_000_000"])
    assert 50 < cost.peak_mb < ballast.nbytes / 1e6


def test_verdicts():
    assert Figure("", 49, "at least", 50).verdict == "missed"
    assert Figure("", 0, "at most", 0).verdict == "met"


def test_the_estimate_follows_its_stated_factors(workload):
    hour = Cost(0, 3600, 0)
    pairs = 1000 * (20_000 / 10) * (500_000 / 1500)
    assert 6.65e8 < pairs < 6.75e8
    assert list(biobank_estimate(workload, hour, hour, 10**6).values()) == [
        "670,000,000 CPU hours",
        "670,000,000 to 12,000,000,000 CPU hours",
        "670 TB",
    ]
