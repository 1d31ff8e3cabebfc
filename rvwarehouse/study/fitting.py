"""Fit a trait's null model: least squares, or a logistic model for a binary trait."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from rvwarehouse.arrays import Floats, Index
from rvwarehouse.errors import UsageError
from rvwarehouse.study import traits
from rvwarehouse.study.null_model import NullModel
from rvwarehouse.wording import counted

_COLLINEAR = 1e-7  # the share of a column's length that must lie outside the earlier columns
_ROUNDING = 1e-12
_NEWTON_STEPS = 25
_CONVERGED = 1e-7  # the last change in anyone's log odds, whose square is the error left


def fit(
    trait: str,
    y: ArrayLike,
    covariates: Mapping[str, Floats] = {},
    *,
    people: Index | None = None,
    binary: bool = False,
    residuals_first: bool = False,
    inverse_normal: bool = False,
) -> NullModel:
    """The model of `y` (0 or 1 if binary) on an intercept and covariates, none of them missing.

    A covariate that is constant, or follows from earlier ones, is left out of `.covariates`.
    With `residuals_first` the order is: regress, transform if asked, fit an intercept alone.
    Otherwise any transformation comes before the regression.
    """
    raw = np.asarray(y, dtype=np.float64)
    _require_complete({trait: raw, **covariates}, len(raw))
    if len(raw) == 0 or raw.min() == raw.max():
        raise UsageError(
            f"The trait {trait} does not vary among the {counted(len(raw), 'sample')} analyzed, "
            "so nothing can be associated with it."
        )
    design, kept = _orthonormal_design(covariates, len(raw))
    if len(raw) <= design.shape[1]:
        raise UsageError(
            f"{trait} has {counted(len(raw), 'sample')}, too few for an intercept and "
            f"{counted(len(covariates), 'covariate')}."
        )

    analyzed, mean, variance = raw, None, None
    if binary:
        if residuals_first or inverse_normal:
            raise UsageError(f"{trait} is binary, so it has no residuals or ranks to analyze.")
        fitted = _logistic(trait, raw, design, {name: covariates[name] for name in kept})
        scaled_residuals, weights = raw - fitted, fitted * (1 - fitted)
        basis = np.sqrt(weights)[:, None] * _orthonormal(np.sqrt(weights)[:, None] * design)
    else:
        if residuals_first:
            analyzed, design = _residuals(trait, raw, design), design[:, :1]
        if inverse_normal:
            analyzed = traits.inverse_normal(_tied(analyzed) if residuals_first else analyzed)
        residuals = _residuals(trait, analyzed, design)
        mean, variance = float(analyzed.mean()), float(np.mean(residuals**2))
        scaled_residuals, weights = residuals / variance, np.full(len(raw), 1 / variance)
        basis = design / np.sqrt(variance)
    return NullModel(
        trait=trait,
        trait_type="binary" if binary else "quantitative",
        people=np.arange(len(raw)) if people is None else people,
        scaled_residuals=scaled_residuals,
        weights=weights,
        basis=np.ascontiguousarray(basis),
        raw=raw,
        analyzed=analyzed,
        residual_mean=mean,
        residual_variance=variance,
        covariates=kept,
        residuals_first=residuals_first,
        inverse_normal=inverse_normal,
    )


def _require_complete(columns: Mapping[str, Floats], n: int) -> None:
    for name, values in columns.items():
        if len(values) != n:
            raise UsageError(f"The trait has {n:,} values, but {name} has {len(values):,}.")
        if missing := np.count_nonzero(~np.isfinite(values)):
            raise UsageError(f"{name} is missing or infinite for {missing:,} of {n:,} people.")


def _orthonormal_design(covariates: Mapping[str, Floats], n: int) -> tuple[Floats, tuple[str, ...]]:
    """Gram-Schmidt from the intercept on, and the covariates that add something in their turn."""
    design = np.empty((n, 1 + len(covariates)), order="F")
    design[:, 0] = n**-0.5
    kept: list[str] = []
    for name, given in covariates.items():
        values = np.asarray(given, dtype=np.float64)
        if np.ptp(values) <= _ROUNDING * np.abs(values).max():
            continue
        centred = values - values.mean()
        earlier = design[:, : 1 + len(kept)]
        new = _without(earlier, _without(earlier, centred))  # twice, for what rounding left
        if (length := np.linalg.norm(new)) > _COLLINEAR * np.linalg.norm(centred):
            kept.append(name)
            design[:, len(kept)] = new / length
    return design[:, : 1 + len(kept)], tuple(kept)


def _without(design: Floats, values: Floats) -> Floats:
    return values - design @ (design.T @ values)


def _orthonormal(columns: Floats) -> Floats:
    """QR, with each column pointing the way of the one that it comes from."""
    q, r = np.linalg.qr(columns)
    return np.asarray(q * np.sign(np.diag(r)), dtype=np.float64)


def _residuals(trait: str, values: Floats, design: Floats) -> Floats:
    centred = values - values.mean()
    residuals = _without(design, centred)
    if np.linalg.norm(residuals) <= _COLLINEAR * np.linalg.norm(centred):
        raise UsageError(f"The covariates explain all of {trait}. Is the trait one of them?")
    return residuals


def _tied(residuals: Floats) -> Floats:
    """People with the same trait and covariates share a rank, whatever the rounding."""
    order = np.argsort(residuals)
    is_new = np.diff(residuals[order], prepend=-np.inf) > _ROUNDING * residuals.std()
    levels = np.empty(len(residuals))
    levels[order] = np.cumsum(is_new)
    return levels


def _logistic(trait: str, y: Floats, design: Floats, covariates: Mapping[str, Floats]) -> Floats:
    """Fitted probabilities, by Newton's method with step halving.

    Convergence is judged on the log odds: under separation the likelihood settles but they do not.
    """
    if not np.isin(y, (0, 1)).all():
        raise UsageError(f"The binary trait {trait} must be 0 or 1.")

    def loss(log_odds: Floats) -> float:
        return float(np.logaddexp(0, (1 - 2 * y) * log_odds).sum())

    log_odds = np.full(len(y), np.log(y.mean() / (1 - y.mean())))
    for _ in range(_NEWTON_STEPS):
        fitted, rest = expit(log_odds), expit(-log_odds)
        information = design.T @ (design * (fitted * rest)[:, None])
        try:
            step = design @ np.linalg.solve(information, design.T @ np.where(y, rest, -fitted))
        except np.linalg.LinAlgError:
            break
        if np.abs(step).max() < _CONVERGED:
            return np.asarray(expit(log_odds + step))
        limit = loss(log_odds) * (1 + _ROUNDING)
        while loss(log_odds + step) > limit:
            step /= 2
        log_odds += step
    raise UsageError(
        f"The logistic model of {trait} does not converge: {_strongest(covariates, log_odds)} "
        "separates cases from controls, alone or with other covariates. Leave it out, or merge "
        "a category that has only cases or only controls with another."
    )


def _strongest(covariates: Mapping[str, Floats], log_odds: Floats) -> str:
    """The covariate that moves the log odds furthest over its range."""
    scaled = np.column_stack([(x - x.mean()) / np.ptp(x) for x in covariates.values()])
    effects = np.linalg.lstsq(scaled, log_odds - log_odds.mean())[0]
    return list(covariates)[int(np.abs(effects).argmax())]
