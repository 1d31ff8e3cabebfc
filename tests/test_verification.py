"""The small, seeded size of every case of `python -m verification`."""

import numpy as np
import pytest
from scipy.special import ndtri

from rvwarehouse.stats.model import Stack
from verification import __main__ as runner
from verification.cases import CASES, populations
from verification.cases.type_one_error import Rate
from verification.critical import critical_values
from verification.groups import Method
from verification.report import Check, SkippedError

# docs/validation.md says why. Any other miss, in the same case too, fails the test.
KNOWN_MISSES = {
    ("conditional", "r² with joint, burden-5"),
}


@pytest.mark.parametrize("name", CASES)
def test_case(name):
    try:
        report = runner.run_case(name)
    except SkippedError as reason:
        pytest.skip(str(reason))
    assert report.checks
    missed = {(name, check.name) for check in report.checks if not check.passed}
    assert missed <= KNOWN_MISSES, report.markdown()
    if missed:
        pytest.xfail(f"misses its limit: {sorted(missed)}")


def test_a_missed_limit_fails_the_run_and_a_missing_input_does_not(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("RVW_CASES", str(tmp_path))
    assert runner.main(["thousand-genomes"]) == 0
    assert "thousand-genomes: skipped" in capsys.readouterr().out
    monkeypatch.setattr(populations, "SIZES", [10, 10])
    monkeypatch.setattr(populations, "LEAST_RATIO", 5)
    assert runner.main(["populations"]) == 1
    assert "populations: FAILED" in capsys.readouterr().out
    assert not Check("undefined", np.nan, least=0).passed


@pytest.mark.parametrize(("test", "power"), [("burden", 1), ("skat", 2)])
def test_critical_values_of_one_variant_are_normal_quantiles(test, power):
    one, alphas = np.ones((1, 1)), np.array([1e-3, 2.5e-6])
    method, stack = Method(test, test, 0.01), Stack(one, one[None], one / 1000, one)
    found = critical_values(method, stack, method.statistic(stack), alphas)
    assert found == pytest.approx((-ndtri(alphas / 2)) ** power, rel=1e-4)


def test_replicates_that_repeat_each_other_do_not_narrow_an_interval():
    once = Rate(None, 3, 1e-3, replicates=10_000, hits=10, design_effect=1)
    fourfold = Rate(None, 3, 1e-3, replicates=40_000, hits=40, design_effect=4)
    assert fourfold.interval == pytest.approx(once.interval)
