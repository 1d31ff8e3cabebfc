"""Sum the studies' scores and covariances over a stack of groups."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.analysis.adjusting import OUT_OF_REACH, Flags, Index, adjust
from rvwarehouse.analysis.notes import Notes
from rvwarehouse.stats.model import Floats
from rvwarehouse.stats.psd import repair_in_place, repair_indefinite, variances
from rvwarehouse.store.panel import Panel

_REPAIR_IN_PLACE_ABOVE = 1000  # variants


@dataclass(frozen=True)
class Given:
    """The conditioning variants of a stack's groups: (groups, conditioning)."""

    index: Index
    names: NDArray[np.object_]


@dataclass
class Scores:
    """A stack's U and V, on the ALT allele."""

    u: Floats  # (groups, variants)
    v: Floats  # (groups, variants, variants)

    @classmethod
    def zeros(cls, groups: int, size: int) -> "Scores":
        return cls(np.zeros((groups, size)), np.zeros((groups, size, size)))

    def add(self, u: Floats, v: Floats) -> None:
        self.u += u
        self.v += v

    def repair(self, suspect: Flags) -> Flags:
        """Mend the suspect matrices that are indefinite, and say which they were."""
        repaired = np.zeros(len(suspect), np.bool_)
        if suspect.any() and self.v.shape[1] > _REPAIR_IN_PLACE_ABOVE:
            repaired[suspect] = [repair_in_place(self.v[group]) for group in suspect.nonzero()[0]]
        elif suspect.any():
            self.v[suspect], repaired[suspect] = repair_indefinite(self.v[suspect])
        return repaired


@dataclass(frozen=True)
class Pooled:
    scores: Scores
    unconditional: Scores  # the same object, if there is no conditioning variant
    counted: Flags  # (studies, groups, variants): whose people stand behind each score
    notes: Notes


def pool(panel: Panel, index: Index, given: Given | None = None) -> Pooled:
    """`index` numbers each group's variants in the panel: (groups, variants)."""
    plain = Scores.zeros(*index.shape)
    scores = Scores.zeros(*index.shape) if given else plain
    unknown = np.zeros(plain.v.shape, np.bool_)
    out_of_reach = np.zeros(given.index.shape if given else (len(index), 0), np.bool_)
    counted = panel.an[:, index] > 0
    uncovered = np.zeros(counted.shape, np.bool_)
    for study, correlations in enumerate(panel.correlations):
        sd = np.sqrt(panel.v[study, index])
        if correlations is None:
            uncovered[study], counted[study] = sd > 0, False
            continue
        uncovered[study] = (sd > 0) & ~correlations.covered[index]
        sd[uncovered[study]] = 0
        u = panel.u[study, index] * (sd > 0)
        v, missing = correlations.covariances(index, index, sd, sd)
        plain.add(u, v)
        unknown |= missing
        if given:
            adjusted = adjust(panel, study, index, given.index, u, v)
            scores.add(adjusted.u, adjusted.v)
            out_of_reach |= adjusted.out_of_reach
            del adjusted
        del v, missing  # or two studies' matrices would be held at once

    notes = Notes(len(index))
    names = np.array([study.name for study in panel.studies], object)
    notes.add_names(
        np.transpose(uncovered.any(axis=2)), names, "scores left out for lack of covariances in"
    )
    unknown_pairs = np.zeros(len(index), np.intp)
    if unknown.any():
        unknown_pairs = unknown.sum(axis=(1, 2)) // 2
    notes.add_count(unknown_pairs, "pair", "outside the covariance window counted as 0")
    repaired = plain.repair(unknown_pairs > 0)
    if given:
        vanished = (variances(plain.v) > 0) & (variances(scores.v) == 0)
        _note_conditioning(notes, index, given, out_of_reach, vanished)
        repaired |= scores.repair((unknown_pairs > 0) | out_of_reach.any(axis=1))
    notes.add(repaired, "V was indefinite and was repaired to positive semi-definite")
    return Pooled(scores, plain, counted & ~uncovered, notes)


def _note_conditioning(
    notes: Notes, index: Index, given: Given, out_of_reach: Flags, vanished: Flags
) -> None:
    same = index[:, :, None] == given.index[:, None, :]
    notes.add_names(out_of_reach, given.names, OUT_OF_REACH)
    notes.add_names(same.any(axis=1), given.names, "conditioning variant belongs to the group:")
    proxies = (vanished & ~same.any(axis=2)).sum(axis=1)
    notes.add_count(proxies, "variant", "wholly explained by the conditioning dropped out")
