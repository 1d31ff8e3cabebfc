"""The case beside REMETA notices wrong answers, and is skipped without the program."""

import json
import math

import polars as pl
import pytest

from benchmarks.__main__ import main
from benchmarks.measuring import BenchmarkError
from benchmarks.remeta import check

SDS = {"A": 1.0, "B": 2.0}
GROUP = {"gene": "G", "mask": "M1", "test": "burden"}
STUDIES = pl.DataFrame(
    [GROUP | {"study": s, "beta": b, "se": 1.0} for s, b in [("A", 1), ("B", 3)]]
)


def row(z):
    return pl.DataFrame([GROUP | {"mlog10p": -math.log10(math.erfc(z / math.sqrt(2)))}])


def test_burden_is_compared_under_remetas_cohort_weights():
    ours, theirs = 4 / math.sqrt(2), 7 / math.sqrt(5)
    assert check(row(ours), STUDIES, row(theirs), SDS).startswith("1 burden p-values agree")
    for wrong in [(ours * 1.001, theirs), (ours, theirs * 1.001)]:
        with pytest.raises(BenchmarkError, match="Wrong answer"):
            check(row(wrong[0]), STUDIES, row(wrong[1]), SDS)
    with pytest.raises(BenchmarkError, match="Only REMETA"):
        check(row(ours).clear(), STUDIES, row(theirs), SDS)


def test_without_remeta_the_case_is_skipped(tmp_path):
    assert main(["remeta", "--json", str(tmp_path / "bench.json")]) == 0
    report = json.loads((tmp_path / "bench.json").read_text())
    assert report["figures"][0]["verdict"] == "not measured"
    assert "skipped" in report["notes"][0]
