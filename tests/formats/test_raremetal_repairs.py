from dataclasses import replace

import numpy as np
import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats import compressed
from tests.formats.study_texts import Cohort, N, Read, numbers

NULL_MODEL = ["##NullModelEstimates", "## - Name Beta SD", "## - Intercept 0 1", "## - Sigma2 4 NA"]
WITH_COVARIATE = ["##Version=20190205", *NULL_MODEL, "## - AGE 1 1"]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(compressed, "BLOCK_BYTES", 900)


def adjusted(covariates, binary):
    """A cohort whose V is adjusted for covariates, and the parts XX, XZ and ZZ."""
    cohort, rng = Cohort.simulate(), np.random.default_rng(1)
    x = np.column_stack([np.ones(N), rng.normal(1, 1, (N, covariates)) + cohort.g[:, [1]]])
    g, w = cohort.g, rng.uniform(0.1, 0.25, (N, 1))
    if not binary:
        g, x, w = g - g.mean(axis=0), x - x.mean(axis=0), 1 / cohort.s2
    xx, xz, zz = g.T @ (w * g), g.T @ (w * x), x.T @ (w * x)
    cases = np.arange(N) < 100 if binary else None
    return replace(cohort, v=xx - xz @ np.linalg.pinv(zz) @ xz.T, cases=cases), xx, xz, zz


def parts(xz, zz, digits=12):
    """Twelve digits show a repair's algebra; the programs' six would hide it in rounding."""
    return [
        f":{numbers(row, digits)}:{numbers(zz[np.tril_indices(len(zz))], digits)}" for row in xz
    ]


@pytest.mark.parametrize(("covariates", "binary"), [(1, True), (2, True), (6, True), (2, False)])
def test_wrong_covariate_term(tmp_path, covariates, binary):
    cohort, xx, xz, zz = adjusted(covariates, binary)
    term = np.outer(xz @ np.linalg.pinv(zz)[0], xz[:, 0])
    written = (xx - (term if covariates < 6 else term.T)) / N
    score, _ = cohort.rvtests(
        tmp_path, WITH_COVARIATE, written=written, digits=12, parts=parts(xz / N, zz / N)
    )
    read = Read(score)
    assert read.error(cohort.v) < 2e-5
    assert "wrong covariate term" in read.warnings


def test_sound_binary_file_is_left_alone(tmp_path):
    cohort, _, xz, zz = adjusted(3, binary=True)
    read = Read(cohort.rvtests(tmp_path, WITH_COVARIATE, parts=parts(xz / N, zz / N))[0])
    assert read.error(cohort.v) < 2e-5
    assert read.warnings == ""


def test_old_binary_parts(tmp_path):
    cohort, xx, xz, zz = adjusted(2, binary=True)
    read = Read(
        cohort.rvtests(
            tmp_path, ["##Version=20150104"], written=xx, digits=12, parts=parts(xz, zz)
        )[0]
    )
    assert read.error(cohort.v) < 2e-5
    assert "before 20150509" in read.warnings


@pytest.mark.parametrize("notes", [WITH_COVARIATE, []])
def test_unadjusted_covariances_are_rescaled(tmp_path, notes):
    cohort, xx, *_ = adjusted(2, binary=False)
    read = Read(cohort.rvtests(tmp_path, notes, written=xx / N)[0])
    scale = np.sqrt(np.diag(cohort.v) / np.diag(xx))
    assert read.error(xx * np.outer(scale, scale)) < 2e-5
    assert "fails to adjust" in read.warnings


@pytest.mark.parametrize("notes", [["##Version=20150104", *NULL_MODEL], []])
def test_covariances_times_the_variance(tmp_path, notes):
    cohort = Cohort.simulate()
    read = Read(cohort.rvtests(tmp_path, notes, written=cohort.v * 16 / N)[0])
    assert read.error(cohort.v) < 2e-5
    assert "multiplies covariances" in read.warnings


@pytest.mark.parametrize("notes", [NULL_MODEL, ["##AnalyzedTrait 0 0 0 0 0 0 4.01"]])
def test_oldest_scale(tmp_path, notes):
    cohort = Cohort.simulate()
    assert Read(cohort.rvtests(tmp_path, notes)[0]).warnings == ""
    read = Read(replace(cohort, u=cohort.u * 4, v=cohort.v * 16).rvtests(tmp_path, notes)[0])
    assert read.error(cohort.v) < 2e-5
    assert read.scores["u"].to_list() == pytest.approx(cohort.u, rel=2e-5)
    assert "before 20140723" in read.warnings


def test_scale_without_a_header_is_unverified(tmp_path):
    assert "unverified" in Read(Cohort.simulate().rvtests(tmp_path)[0]).warnings


@pytest.mark.parametrize("notes", [WITH_COVARIATE, NULL_MODEL, []])
@pytest.mark.parametrize("other", [{"s2": 2}, {"s2": 3.99}, {"s2": 9}, {"seed": 1}])
def test_another_trait_or_study_is_no_defect(tmp_path, notes, other):
    score, _ = Cohort.simulate().rvtests(tmp_path, notes)
    _, cov = Cohort.simulate(**other).rvtests(tmp_path, name="b")
    with pytest.raises(InputError, match="another study or trait"):
        Read(score, [cov])


def test_rounding_at_a_nearly_fixed_variant_is_no_reason_to_refuse(tmp_path):
    cohort, xx, xz, zz = adjusted(2, binary=True)
    # Moving a variant along the intercept leaves V alone and swells its terms, as a large N does.
    shift = np.zeros((12, 3))
    shift[3, 0] = 30
    xx, xz = xx + shift @ xz.T + xz @ shift.T + shift @ zz @ shift.T, xz + shift @ zz
    written = (xx - np.outer(xz @ np.linalg.inv(zz)[0], xz[:, 0])) / N
    files = cohort.rvtests(tmp_path, written=written, parts=parts(xz / N, zz / N, digits=6))
    read = Read(files[0])
    assert "1 variants whose ALT is nearly fixed, first 1:400" in read.warnings
    read.v[3] = read.v[:, 3] = np.nan
    assert read.error(cohort.v) < 1e-3
