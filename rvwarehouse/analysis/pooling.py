"""Sum the studies' scores and covariances over a stack of groups."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.analysis.notes import Notes
from rvwarehouse.stats.model import Floats
from rvwarehouse.stats.psd import repair_indefinite
from rvwarehouse.store.panel import Panel

Index = NDArray[np.intp]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Pooled:
    """A stack's U and V, on the ALT allele."""

    u: Floats  # (groups, variants)
    v: Floats  # (groups, variants, variants)
    counted: Flags  # (studies, groups, variants): whose people stand behind each score
    notes: Notes


def pool(panel: Panel, index: Index) -> Pooled:
    """`index` numbers each group's variants in the panel: (groups, variants)."""
    groups, size = index.shape
    u, v = np.zeros((groups, size)), np.zeros((groups, size, size))
    unknown = np.zeros(v.shape, np.bool_)
    counted = panel.an[:, index] > 0
    uncovered = np.zeros(counted.shape, np.bool_)
    for study, correlations in enumerate(panel.correlations):
        sd = np.sqrt(panel.v[study, index])
        if correlations is None:
            uncovered[study], counted[study] = sd > 0, False
            continue
        uncovered[study] = (sd > 0) & ~correlations.covered[index]
        sd[uncovered[study]] = 0
        covariance, missing = correlations.covariances(index, index, sd, sd)
        u += panel.u[study, index] * (sd > 0)
        v += covariance
        unknown |= missing

    notes = Notes(groups)
    names = [study.name for study in panel.studies]
    lacking = np.asarray(uncovered.any(axis=2))
    notes.add_names(lacking, names, "scores left out for lack of covariances in")
    unknown_pairs = unknown.sum(axis=(1, 2)) // 2
    notes.add_count(unknown_pairs, "pair", "outside the covariance window counted as 0")
    if (patchy := np.flatnonzero(unknown_pairs)).size:
        repaired = np.zeros(groups, np.bool_)
        v[patchy], repaired[patchy] = repair_indefinite(v[patchy])
        notes.add(repaired, "V was indefinite and was repaired to positive semi-definite")
    return Pooled(u, v, counted & ~uncovered, notes)
