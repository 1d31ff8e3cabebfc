import numpy as np
import pytest

from rvwarehouse.stats import repair_indefinite
from rvwarehouse.stats.psd import still_suspect


def test_only_indefinite_matrices_change_and_keep_their_variances():
    chain = np.array([[1, 0.9, 0, 0], [0.9, 1, 0.9, 0], [0, 0.9, 1, 0], [0, 0, 0, 1]])
    sd = np.array([1e-6, 1, 1e4, 0])
    v = np.array([np.eye(4), chain * np.outer(sd, sd), np.zeros((4, 4)), np.ones((4, 4))] * 3000)
    before = v.copy()
    mended, repaired = repair_indefinite(v)
    assert repaired.tolist() == [False, True, False, False] * 3000
    assert np.array_equal(v, before)
    assert np.array_equal(mended[~repaired], v[~repaired])
    last = mended[-3]
    assert np.array_equal(np.diag(last), sd**2)
    assert not last[3].any()
    assert np.linalg.eigvalsh(last[:3, :3] / np.outer(sd[:3], sd[:3]))[0] > -1e-12


def test_rounding_of_a_singular_matrix_is_left_alone():
    correlation = np.corrcoef(np.random.default_rng(1).normal(size=(200, 20))).round(6)
    assert np.linalg.eigvalsh(correlation)[0] < -1e-6
    assert not repair_indefinite(correlation[None])[1].any()


@pytest.mark.parametrize("size", [5, 80])
@pytest.mark.parametrize("scale", [1e-60, 1, 1e60])
def test_the_quick_look_never_clears_a_matrix_that_needs_repair(size, scale):
    axes = np.linalg.qr(np.random.default_rng(size).normal(size=(size, size)))[0]
    least = np.array([0.5, 0, -1e-6, -1e-3, -0.1])
    spectra = np.c_[least, np.ones((len(least), size - 1))]
    v = scale * (axes * spectra[:, None, :]) @ axes.T
    suspect = still_suspect(v, np.ones(len(least), bool))
    assert list(repair_indefinite(v)[1]) == list(least < -1e-4)
    assert suspect[least < -1e-4].all()
    assert scale != 1 or list(suspect) == list(least < -1e-4)
