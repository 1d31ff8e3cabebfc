"""What a gene-level test is given, and what it gives back."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Stack:
    """Groups of one size, coded on the minor allele, so that numpy tests them all at once.

    A member with no information has a zero score and a zero row in `v`, and changes no result.
    """

    u: Floats  # (groups, variants)
    v: Floats  # (groups, variants, variants)
    maf: Floats  # (groups, variants)
    mac: Floats  # (groups, variants)


@dataclass(frozen=True)
class Tuning:
    """The options that single tests read."""

    vt_by: Literal["maf", "mac"] = "maf"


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
