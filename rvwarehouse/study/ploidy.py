"""How many copies of a variant each person has."""

from collections import Counter
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.arrays import Flags
from rvwarehouse.errors import UsageError
from rvwarehouse.wording import counted

MALE, FEMALE = 1, 2

# The last base of chromosome X's first pseudo-autosomal region, and the first of its second.
_PAR_BOUNDS = {"GRCh37": (2_699_520, 154_931_044), "GRCh38": (2_781_479, 155_701_383)}
_NO_SEX = "on X or Y, where nobody analysed has a sex that gives a number of copies"
_NO_BUILD = "on X that one genome build calls pseudo-autosomal and another does not: give --build"


class Inheritance(IntEnum):
    UNKNOWN = 0
    AUTOSOMAL = 1
    X = 2
    Y = 3
    MITOCHONDRIAL = 4


_COPIES = {  # for unknown sex, males and females
    Inheritance.AUTOSOMAL: (2, 2, 2),
    Inheritance.X: (0, 1, 2),
    Inheritance.Y: (0, 1, 0),
    Inheritance.MITOCHONDRIAL: (1, 1, 1),
}
_BY_CHROMOSOME = {"X": Inheritance.X, "Y": Inheritance.Y, "MT": Inheritance.MITOCHONDRIAL}


def copies(inheritance: Inheritance, sex: NDArray[np.integer]) -> NDArray[np.int8]:
    """Per person, 2, 1, or 0 if there is no copy or no telling."""
    return np.array(_COPIES[inheritance], dtype=np.int8).take(sex)


@dataclass
class Ploidy:
    """Tells each variant's inheritance, and keeps count of what it would have had to guess."""

    sex: NDArray[np.integer]  # of the people analysed; 0 if unknown
    build: str | None
    _left_out: Counter[str] = field(default_factory=Counter)
    _needed_sex: bool = False

    def __post_init__(self) -> None:
        if self.build is not None and self.build not in _PAR_BOUNDS:
            raise UsageError(f"The build must be {' or '.join(_PAR_BOUNDS)}, not '{self.build}'.")
        if not np.isin(self.sex, [0, MALE, FEMALE]).all():
            raise UsageError("Sex must be 1 for male, 2 for female, or 0 for unknown.")

    def inheritance(self, chrom: str, positions: NDArray[np.integer]) -> NDArray[np.int8]:
        kind = _BY_CHROMOSOME.get(chrom, Inheritance.AUTOSOMAL)
        kinds = np.full(len(positions), kind, dtype=np.int8)
        if kind == Inheritance.X:
            builds = [_PAR_BOUNDS[self.build]] if self.build else _PAR_BOUNDS.values()
            in_par = np.array([(positions <= end) | (positions >= start) for end, start in builds])
            kinds[in_par.all(axis=0)] = Inheritance.AUTOSOMAL
            self._leave_out(kinds, np.asarray(in_par.any(axis=0) & ~in_par.all(axis=0)), _NO_BUILD)
        if kind in (Inheritance.X, Inheritance.Y) and (kinds == kind).any():
            if copies(kind, self.sex).any():
                self._needed_sex = True
            else:
                self._leave_out(kinds, kinds == kind, _NO_SEX)
        return kinds

    def warnings(self) -> list[str]:
        texts = [f"Left out {counted(n, 'variant')} {why}." for why, n in self._left_out.items()]
        if self._needed_sex and (unknown := int(np.count_nonzero(self.sex == 0))):
            texts.append(
                f"Sex is unknown for {counted(unknown, 'sample')}, whose calls were not used on Y "
                "or on X outside the pseudo-autosomal regions."
            )
        return texts

    def _leave_out(self, kinds: NDArray[np.int8], which: Flags, why: str) -> None:
        kinds[which] = Inheritance.UNKNOWN
        if which.any():
            self._left_out[why] += int(which.sum())


def always_diploid(chrom: str, positions: NDArray[np.integer]) -> NDArray[np.int8]:
    return np.full(len(positions), Inheritance.AUTOSOMAL, dtype=np.int8)
