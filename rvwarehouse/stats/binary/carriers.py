"""Who carries a binary trait's variants, which gives the scores' null distribution its shape."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rvwarehouse.arrays import Floats

_COPIES = np.arange(3.0)


@dataclass(frozen=True)
class Carriers:
    """Arrays of one shape, as (groups, variants, studies), for the allele that the scores count."""

    alleles: Floats
    homozygotes: Floats
    people: Floats
    risk: Floats  # the study's fraction of cases
    variance: Floats  # of the study's score, before conditioning; 0 if it takes no part

    def __getitem__(self, index: Any) -> "Carriers":
        return Carriers(**{name: array[index] for name, array in vars(self).items()})

    def genotypes(self) -> tuple[Floats, Floats]:
        """Along a new last axis, the people with 0, 1 and 2 copies, and their centred genotypes."""
        one = np.maximum(self.alleles - 2 * self.homozygotes, 0)
        none = np.maximum(self.people - one - self.homozygotes, 0)
        mean = self.alleles / np.where(self.people > 0, self.people, np.inf)
        return np.stack([none, one, self.homozygotes], axis=-1), _COPIES - mean[..., None]

    def sum_of_squares(self) -> Floats:
        people, centred = self.genotypes()
        total: Floats = (people * centred**2).sum(axis=-1)
        return total

    def plain_variance(self) -> Floats:
        """The score's variance if everyone in a study had the same risk."""
        return self.risk * (1 - self.risk) * self.sum_of_squares()
