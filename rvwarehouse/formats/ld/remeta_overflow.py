"""REMETA's integer correlations wrap around: an r just short of +1 is stored as -1."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.arrays import Flags
from rvwarehouse.formats.ld.model import LdBlock
from rvwarehouse.wording import counted

# -128/128 in one byte. In two, also the values that an r rounded to just above 1 wraps to.
SUSPECT = -0.996
# The variance of genotypes at a frequency of 5%. Below it, a true -1 needs the rare allele to be
# REF at one variant and ALT at the other, which is far less common than a shared haplotype.
_RARE_VARIANCE = 2 * 0.05 * 0.95

IdPair = tuple[str, str]


def id_pair(one: str, other: str) -> IdPair:
    return (one, other) if one < other else (other, one)


class OverflowMender:
    """Decides each stored -1 by the best evidence in the files, and counts what it did."""

    def __init__(self, exact_values: Callable[[], dict[IdPair, float]]) -> None:
        """`exact_values` gives the near-perfect pairs inside genes; it is called only if needed."""
        self._exact_values = cache(exact_values)
        self._outcomes: Counter[str] = Counter()

    def mended(self, block: LdBlock, ids: list[str], variances: NDArray[np.float32]) -> LdBlock:
        is_suspect = block.coarse & (block.rest <= SUSPECT)
        if not is_suspect.any():
            return block
        suspects = np.flatnonzero(is_suspect)
        rest = block.rest.copy()
        for pair, agreement in zip(suspects, _agreements(block, is_suspect), strict=True):
            i, j = block.first[pair], block.second[pair]
            exact = self._exact_values().get(id_pair(ids[i], ids[j]))
            if exact is not None:
                rest[pair], outcome = exact, "exact" if exact > 0 else "true"
            elif agreement < 0:
                outcome = "true"
            elif agreement > 0:
                rest[pair], outcome = 1, "third"
            elif max(variances[i], variances[j]) < _RARE_VARIANCE:
                rest[pair], outcome = 1, "rare"
            else:
                outcome = "unknown"
            self._outcomes[outcome] += 1
        return replace(block, rest=rest)

    def warnings(self, path: Path) -> list[str]:
        count = self._outcomes
        evidence = {
            "exact": "by the pair's exact value in another gene",
            "third": "by their correlations with other variants",
            "rare": "only because both variants are rare",
        }
        said = []
        if mended := sum(count[kind] for kind in evidence):
            how = ", ".join(f"{count[k]:,} {words}" for k, words in evidence.items() if count[k])
            said.append(f"Mended {counted(mended, 'correlation')}: {how}.")
        if count["unknown"]:
            said.append(f"Left {counted(count['unknown'], 'correlation')} at -1 that may be +1.")
        if not said:
            return []
        if count["true"]:
            said.append(f"Kept {counted(count['true'], 'correlation')} that the file shows as -1.")
        return [
            f"{path}: REMETA stores a buffer variant's r near +1 as -1. {' '.join(said)} "
            "LD made with --float-size 4 is free of this."
        ]


def _agreements(block: LdBlock, is_suspect: Flags) -> list[float]:
    """For each suspect pair the sum of r_ik * r_jk over third variants k, which has r_ij's sign."""
    size = block.variants.height
    is_involved = np.zeros(size, bool)
    is_involved[block.first[is_suspect]] = is_involved[block.second[is_suspect]] = True
    own = np.concatenate([block.first, block.second])
    sound = np.flatnonzero(np.tile(~is_suspect, 2) & is_involved[own])
    sound = sound[np.argsort(own[sound], kind="stable")]
    third = np.concatenate([block.second, block.first])[sound]
    r = np.tile(block.rest, 2)[sound]
    starts = np.searchsorted(own[sound], np.arange(size + 1))
    row, sums = np.zeros(size), []
    for i, j in zip(block.first[is_suspect], block.second[is_suspect], strict=True):
        of_i, of_j = slice(starts[i], starts[i + 1]), slice(starts[j], starts[j + 1])
        row[third[of_i]] = r[of_i]
        sums.append(float(row[third[of_j]] @ r[of_j]))
        row[third[of_i]] = 0
    return sums
