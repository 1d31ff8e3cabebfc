"""The tails of A + share * B, for a quadratic form A and one further square B.

The determinant is linear in the share, so two spectra and one path serve every form. The integral
is that of `quadratic.py`, but this path misses the saddle points. Its error is then absolute, so it
answers only for p-values that are far from 0 and 1.
"""

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.tails.contour import Complex, Hyperbola

# On a scale where no eigenvalue is above 1, so the path crosses between the singularities.
_PATH, _CROSSING, _WIDTH = Hyperbola(n_nodes=120, step=0.09, lean=0.4), 0.5, 0.75
_POINTS = _CROSSING + _WIDTH * _PATH.nodes
_STEPS = _WIDTH * _PATH.steps / _POINTS / np.pi

_LEAST_TAIL = 1e-4
_LARGEST_LAST_TERM = 1e-13
_MOST_COARSE_ERROR = 1e-6  # of every other node; all of them have about its square


def between_log_p(q: Floats, shares: Floats, first: Floats, last: Floats) -> Floats:
    """log P(A + share * B >= q), or NaN where this method cannot vouch for it.

    `q` is (groups, forms), and `shares` (forms,) are from 0 to 1. `first` and `last` are
    (groups, m): the eigenvalues of A and of A + B.
    """
    scale = np.linalg.norm(last, axis=1)[:, None]
    with np.errstate(all="ignore"):
        log_first, log_last = (_log_determinant(each / scale)[:, None] for each in (first, last))
        # The eigenvalues interlace, so this ratio turns by under half a turn, and its root is safe.
        over_first = 1 + shares[:, None] * (np.exp(log_last - log_first) - 1)
        x = (q / scale / 2)[:, :, None]
        terms = np.exp(-log_first / 2 - _POINTS * x) / np.sqrt(over_first) * _STEPS
        p = terms.imag.sum(axis=2)
        coarse_error = np.abs((terms.real[..., ::2] - terms.real[..., 1::2]).sum(axis=2))
        sure = (coarse_error < _MOST_COARSE_ERROR) & (np.abs(terms[..., -1]) < _LARGEST_LAST_TERM)
        return np.where(sure & (np.minimum(p, 1 - p) > _LEAST_TAIL), np.log(p), np.nan)


def _log_determinant(spectra: Floats) -> Complex:
    """sum(log(1 - eigenvalue * s)) at each point s of the path."""
    spectra = np.maximum(spectra, 0)
    gaps = 1 - _CROSSING * spectra
    total: Complex = _PATH.log_product(_WIDTH * spectra / gaps) + np.log(gaps).sum(axis=1)[:, None]
    return total
