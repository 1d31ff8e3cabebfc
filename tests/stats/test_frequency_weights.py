import numpy as np
import pytest
from scipy import stats

from rvwarehouse.errors import UsageError
from rvwarehouse.stats import frequency_weights

MAF = np.array([[1e-7, 0.001], [0.05, 0.5]])


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ("uniform", np.ones((2, 2))),
        ("beta", stats.beta.pdf(MAF, 1, 25)),
        ("beta:0.5:2", stats.beta.pdf(MAF, 0.5, 2)),
        ("madsen-browning", 1 / stats.bernoulli.std(MAF)),
    ],
)
def test_schemes(scheme, expected):
    np.testing.assert_allclose(frequency_weights(scheme, MAF), expected, rtol=1e-12)
    assert frequency_weights(scheme, np.array([0.0, np.nan])).tolist() == [0, 0]


@pytest.mark.parametrize("scheme", ["", "flat", "beta:1", "beta:0:1", "beta:a:1", "beta:1:inf"])
def test_a_bad_scheme_lists_the_valid_ones(scheme):
    with pytest.raises(UsageError, match="uniform, beta, beta:A:B, madsen-browning"):
        frequency_weights(scheme, MAF)
