"""Adjust one study's scores for the conditioning variants. Studies are summed only afterwards."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.analysis.conditional.coarse_ld import project_roughly
from rvwarehouse.arrays import Flags, Floats, Index
from rvwarehouse.stats.batching import slices
from rvwarehouse.stats.binary.risk_model import MOST_MODELLED, Refit, RiskModel, Variants
from rvwarehouse.stats.projection import project
from rvwarehouse.stats.psd import variances
from rvwarehouse.store.fetch.panel import Panel

OUT_OF_REACH = "conditioning variant outside the covariance window:"
UNDERSTATED = "p may be too small: the summaries do not fix the risk that the conditioning gives"

# Allowed for the difference between a trait's correlations and those that stand in for them.
_RESCALING_ERROR = 1e-3


@dataclass(frozen=True)
class Given:
    """The conditioning variants of a stack's groups: (groups, conditioning)."""

    index: Index
    names: NDArray[np.object_]
    spa: str  # unless it is "off", a binary trait's risks are refitted with them


@dataclass(frozen=True)
class Adjusted:
    u: Floats
    v: Floats
    out_of_reach: Flags  # (groups, conditioning): a pair with it is unknown, and counted as 0
    refit: Refit | None = None


def adjust(panel: Panel, study: int, index: Index, given: Given, u: Floats, v: Floats) -> Adjusted:
    """`index` numbers each group's members in the panel."""
    correlations, others = panel.correlations[study], given.index
    if correlations is None:
        return Adjusted(u, v, np.zeros(others.shape, np.bool_))
    sd = np.sqrt(variances(v))
    given_sd = np.sqrt(panel.v[study, others]) * correlations.covered[others]
    given_v, _ = correlations.covariances(others, others, given_sd, given_sd)
    between, unknown = correlations.covariances(index, others, sd, given_sd)
    known = u, v, panel.u[study, others], given_v, between
    error = correlations.step / 2 + _RESCALING_ERROR * panel.studies[study].rescaled
    rest = project_roughly(*known, error) if error else project(*known)
    out_of_reach = np.asarray(unknown.any(axis=1))
    if panel.cases and given.spa != "off":
        r = between / np.where(between == 0, 1, sd[:, :, None] * given_sd[:, None, :])
        refit = _refit(panel, study, index, others, given_v, r)
        return Adjusted(*refit.applied(rest.u, rest.v), out_of_reach, refit)

    # What the conditioning variants explain is no longer part of the residual variance.
    unexplained = np.ones(len(index))
    if panel.studies[study].trait_type == "quantitative":
        n = panel.studies[study].n
        unexplained = np.maximum(n - rest.chi_square, 1) / n
    np.divide(rest.v, unexplained[:, None, None], out=rest.v)
    return Adjusted(rest.u / unexplained[:, None], rest.v, out_of_reach)


def _refit(
    panel: Panel, study: int, index: Index, given: Index, given_v: Floats, r: Floats
) -> Refit:
    """Groups with the same conditioning variants share a model, of the uncorrected scores."""
    assert panel.cases is not None
    risk, u, variance = panel.cases.risk[study], panel.cases.u[study], panel.cases.v[study]

    def variants(numbers: Index) -> Variants:
        ac, an = panel.ac[study, numbers], panel.an[study, numbers]
        return Variants(ac / np.where(an > 0, an, np.inf), an / 2, risk[numbers], variance[numbers])

    parts = []
    for part in slices(len(index), index.shape[1] * 2 ** min(given.shape[1], MOST_MODELLED)):
        sets, first, own = np.unique(given[part], axis=0, return_index=True, return_inverse=True)
        model = RiskModel.fit(variants(sets), u[sets], given_v[part][first])
        refit = model[own].refit(variants(index[part]), r[part], saddlepoint=panel.cases.corrected)
        parts.append(vars(refit).values())
    return Refit(*map(np.concatenate, zip(*parts, strict=True)))


def unusable(panel: Panel) -> Flags:
    """(studies, variants): where a study cannot adjust. One with no carrier has no need to."""
    covered = np.zeros(panel.v.shape, np.bool_)
    for study, correlations in enumerate(panel.correlations):
        if correlations is not None:
            covered[study] = correlations.covered
    return np.asarray((panel.an == 0) | ((panel.v > 0) & ~covered))
