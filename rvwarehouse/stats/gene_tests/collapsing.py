"""What SKAT and its kin are given: ultra-rare variants merged into one, and corrected scores."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rvwarehouse.arrays import Flags, Floats, Index
from rvwarehouse.stats.binary.normalising import burden_z, variant_z
from rvwarehouse.stats.gene_tests.weighting import unit_weights
from rvwarehouse.stats.model import Outcome, Stack, Statistic, Tuning
from rvwarehouse.stats.psd import variances

Run = Callable[[Stack, Floats, Tuning], Outcome]
Sampled = Callable[[Stack, Floats, Tuning], Statistic]


@dataclass(frozen=True)
class _Merger:
    """The members that stay, and after them one that is the weighted sum of the others."""

    kept: Index  # (groups, most that stay): padded with members that do not
    stays: Flags  # as `kept`: False for the padding
    merged: Floats  # (groups, variants): each one's weight in the sum
    weights: Floats  # (groups, most that stay + 1)

    @classmethod
    def of(cls, stack: Stack, weights: Floats, most_alleles: float) -> "_Merger":
        unit, scale = unit_weights(stack, weights)
        rare = stack.mac <= most_alleles
        kept = np.argsort(rare, axis=1, kind="stable")[:, : (~rare).sum(axis=1).max(initial=0)]
        stays = ~np.take_along_axis(rare, kept, axis=1)
        own = np.take_along_axis(unit, kept, axis=1) * stays
        return cls(kept, stays, unit * rare, np.c_[own, np.ones(len(own))] * scale[:, None])

    def each(self, values: Floats, of_sum: Floats) -> Floats:
        return np.column_stack([np.take_along_axis(values, self.kept, axis=1) * self.stays, of_sum])

    def stack(self, stack: Stack, u: Floats) -> Stack:
        z, sd = map(np.nan_to_num, burden_z(stack, self.merged))
        groups, size = self.weights.shape
        v = np.zeros((groups, size, size))
        for group, count in enumerate(self.stays.sum(axis=1)):
            kept = self.kept[group, :count]
            v[group, :count, :count] = stack.v[group].take(kept, axis=0).take(kept, axis=1)
        with_sum = (stack.v @ self.merged[:, :, None])[:, :, 0] * (sd > 0)[:, None]
        v[:, -1] = v[:, :, -1] = self.each(with_sum, sd * sd)
        maf, mac = (
            self.each(x, x.sum(axis=1, where=self.merged != 0)) for x in (stack.maf, stack.mac)
        )
        return Stack(self.each(u, z * sd), v, maf, mac)


def prepared(run: Run) -> Run:
    """A test of the squares of scores, on a stack that is first merged and corrected."""
    return lambda stack, weights, tuning: run(*_prepare(stack, weights, tuning), tuning)


def prepared_statistic(statistic: Sampled) -> Sampled:
    """That test's statistic, as a function of normal scores of all the members."""

    def merging(stack: Stack, weights: Floats, tuning: Tuning) -> Statistic:
        if not tuning.collapse_mac:
            return statistic(stack, weights, tuning)
        merger = _Merger.of(stack, weights, tuning.collapse_mac)
        inner = statistic(merger.stack(stack, stack.u), merger.weights, tuning)
        return lambda u: inner(np.column_stack([u[:, merger.kept[0]], u @ merger.merged[0]]))

    return merging


def _prepare(stack: Stack, weights: Floats, tuning: Tuning) -> tuple[Stack, Floats]:
    if stack.carriers is None and not tuning.collapse_mac:
        return stack, weights
    u = stack.u
    if stack.carriers is not None:
        own = variances(stack.v) * (stack.mac > tuning.collapse_mac)
        u = np.nan_to_num(variant_z(u, own, stack.carriers)) * np.sqrt(own)
    ready, ready_weights = replace(stack, u=u, carriers=None), weights
    if tuning.collapse_mac:
        merger = _Merger.of(stack, weights, tuning.collapse_mac)
        ready, ready_weights = merger.stack(stack, u), merger.weights
    if stack.carriers is not None:
        z, _ = burden_z(stack, unit_weights(stack, weights)[0])
        ready = replace(ready, burden_z=z)
    return ready, ready_weights
