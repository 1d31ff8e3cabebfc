"""Sum the studies' scores and covariances over a stack of groups."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rvwarehouse.analysis.conditional.adjusting import OUT_OF_REACH, UNDERSTATED, Given, adjust
from rvwarehouse.analysis.notes import Notes
from rvwarehouse.arrays import Flags, Floats, Index
from rvwarehouse.stats.binary.risk_model import Refit, in_doubt
from rvwarehouse.stats.psd import repair_in_place, repair_indefinite, still_suspect, variances
from rvwarehouse.store.fetch.dense_correlations import summed_covariances
from rvwarehouse.store.fetch.panel import Panel
from rvwarehouse.wording import counted

_REPAIR_IN_PLACE_ABOVE = 1000  # variants
# Gene-by-gene LD leaves out correlations under 0.01, so a repair of that size is no news.
_TRIVIAL_REPAIR = 0.01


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

    def repair_rough(self, suspect: Flags) -> Flags:
        """The same, but name only those in which a correlation moved by more than a trifle."""
        if suspect.any() and self.v.shape[1] <= _REPAIR_IN_PLACE_ABOVE:
            suspect = still_suspect(self.v, suspect)
        if not suspect.any():
            return suspect
        before = self.v.astype(np.float32)
        repaired = self.repair(suspect)
        for group in np.flatnonzero(repaired):
            sd = np.sqrt(np.diagonal(self.v[group]))
            moved = np.abs(self.v[group] - before[group])
            repaired[group] = (moved > _TRIVIAL_REPAIR * np.outer(sd, sd)).any()
        return repaired


@dataclass(frozen=True)
class Pooled:
    scores: Scores
    unconditional: Scores  # the same object, if there is no conditioning variant
    counted: Flags  # (studies, groups, variants): whose people stand behind each score
    notes: Notes
    refits: dict[int, Refit]  # by study, where a binary trait was conditioned


def pool(panel: Panel, index: Index, given: Given | None = None) -> Pooled:
    """`index` numbers each group's variants in the panel: (groups, variants)."""
    scored = panel.v[:, index] > 0
    uncovered = scored.copy()
    rough = np.zeros(len(index), np.bool_)
    has_people = panel.an[:, index] > 0
    studies = []
    for study, correlations in enumerate(panel.correlations):
        if correlations is not None:
            uncovered[study] &= ~correlations.covered[index]
            if correlations.blocks is not None:
                rough |= (scored[study] & ~uncovered[study]).sum(axis=1) > 2
        elif not panel.independent:
            has_people[study] = False
            continue
        studies.append(study)

    refits = {}
    if given:
        plain, scores = Scores.zeros(*index.shape), Scores.zeros(*index.shape)
        unknown = np.zeros(plain.v.shape, np.bool_)
        out_of_reach = np.zeros(given.index.shape, np.bool_)
        for study in studies:
            own, missing = _summed(panel, [study], index, uncovered)
            plain.add(own.u, own.v)
            unknown |= missing
            adjusted = adjust(panel, study, index, given, own.u, own.v)
            scores.add(adjusted.u, adjusted.v)
            out_of_reach |= adjusted.out_of_reach
            if adjusted.refit:
                refits[study] = adjusted.refit
            del own, missing, adjusted  # or two studies' matrices would be held at once
    else:
        plain, unknown = _summed(panel, studies, index, uncovered)
        scores = plain

    notes = Notes(len(index))
    _note_ld(notes, panel, scored, uncovered, conditioned=given is not None)
    unknown_pairs = np.zeros(len(index), np.intp)
    if unknown.any():
        unknown_pairs = unknown.sum(axis=(1, 2)) // 2
    notes.add_count(unknown_pairs, "pair", "outside the covariance window counted as 0")
    repaired = plain.repair(unknown_pairs > 0) | plain.repair_rough(rough & (unknown_pairs == 0))
    if given:
        vanished = (variances(plain.v) > 0) & (variances(scores.v) == 0)
        _note_conditioning(notes, index, given, out_of_reach, vanished)
        notes.add(in_doubt(refits, variances(scores.v)), UNDERSTATED)
        gaps = (unknown_pairs > 0) | out_of_reach.any(axis=1)
        repaired |= scores.repair(gaps) | scores.repair_rough(rough & ~gaps)
    notes.add(repaired, "V was indefinite and was repaired to positive semi-definite")
    took_part = has_people if panel.independent else has_people & ~uncovered
    return Pooled(scores, plain, took_part, notes, refits)


def _summed(
    panel: Panel, studies: Sequence[int], index: Index, uncovered: Flags
) -> tuple[Scores, Flags]:
    """Some studies' U and V, and the unknown pairs. `uncovered` variants have a score but no LD."""
    u, lone = np.zeros((2, *index.shape))
    sets = []
    for study in studies:
        variance = panel.v[study, index]
        sd = np.sqrt(variance) * ~uncovered[study]
        if (correlations := panel.correlations[study]) is not None:
            sets.append((correlations, sd))
        u += panel.u[study, index] * (variance > 0 if panel.independent else sd > 0)
        lone += variance * uncovered[study]
    v, unknown = summed_covariances(sets, index)
    if panel.independent:
        diagonal = np.arange(index.shape[1])
        v[:, diagonal, diagonal] += lone
    return Scores(u, v), unknown


def _note_ld(
    notes: Notes, panel: Panel, scored: Flags, uncovered: Flags, *, conditioned: bool
) -> None:
    """`scored` and `uncovered` are (studies, groups, variants)."""
    names = np.array([study.name for study in panel.studies], object)
    lacking = uncovered.sum(axis=2).T
    if lacking.any():
        labels = np.empty(lacking.shape, object)
        labels[lacking > 0] = [
            f"{names[study]} ({counted(int(lacking[group, study]), 'variant')})"
            for group, study in np.argwhere(lacking).tolist()
        ]
        fate = "taken as uncorrelated" if panel.independent else "left out"
        notes.add_names(lacking > 0, labels, f"scores {fate} for lack of covariances in")
    if any(rescaled := [study.rescaled for study in panel.studies]):
        # A lone variant needs no correlation, unless with a conditioning variant.
        paired = (scored & ~uncovered).sum(axis=2).T + conditioned > 1
        notes.add_names(paired & rescaled, names, "rescaled LD in")


def _note_conditioning(
    notes: Notes, index: Index, given: Given, out_of_reach: Flags, vanished: Flags
) -> None:
    same = index[:, :, None] == given.index[:, None, :]
    notes.add_names(out_of_reach, given.names, OUT_OF_REACH)
    notes.add_names(same.any(axis=1), given.names, "conditioning variant belongs to the group:")
    proxies = (vanished & ~same.any(axis=2)).sum(axis=1)
    notes.add_count(proxies, "variant", "wholly explained by the conditioning dropped out")
