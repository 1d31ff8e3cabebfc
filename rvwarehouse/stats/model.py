"""What a gene-level test is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.arrays import Floats, Index
from rvwarehouse.stats.binary.carriers import Carriers

# Takes vectors of scores, (draws, variants), and gives a number for each: larger is more extreme.
Statistic = Callable[[Floats], Floats]

RHO_GRID = (0.0, 0.01, 0.04, 0.09, 0.16, 0.25, 0.5, 1.0)


@dataclass(frozen=True)
class Stack:
    """Groups of one size, coded on the minor allele, so that numpy tests them all at once.

    A member with no information has a zero score and a zero row in `v`, and changes no result.
    """

    u: Floats  # (groups, variants)
    v: Floats  # (groups, variants, variants)
    maf: Floats  # (groups, variants)
    mac: Floats  # (groups, variants)
    carriers: Carriers | None = None  # with these, the tests make saddlepoint corrections
    # (groups,): the burden's z, where it is not that of the sum of `u`. Scores corrected one by one
    # do not add up to their corrected sum.
    burden_z: Floats | None = None

    def subset(self, groups: Index) -> "Stack":
        """Some of the groups, given in ascending order."""
        if len(groups) == len(self.u):
            return self
        return Stack(**{name: x[groups] for name, x in vars(self).items() if x is not None})


@dataclass(frozen=True)
class Tuning:
    """The options that single tests read."""

    vt_by: Literal["maf", "mac"] = "maf"
    rho: tuple[float, ...] = RHO_GRID  # ascending, within [0, 1]
    acat_mac: float = 10  # ACAT-V pools the variants with this allele count or less
    collapse_mac: float = 0  # and SKAT and SKAT-O merge those with this


@dataclass(frozen=True)
class Outcome:
    """One test's answer for each group of a stack. NaN marks a group with no variance.

    The optional fields are named after their result columns.
    """

    statistic: Floats
    log_p: Floats  # natural log, so that it never underflows
    p_method: str | NDArray[np.str_]
    beta: Floats | None = None
    se: Floats | None = None
    maf_cutoff: Floats | None = None
    mac_cutoff: Floats | None = None  # of VT by allele count, for its odds ratio
    rho: Floats | None = None
