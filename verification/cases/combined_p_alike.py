"""The comparison of `combined_p`, with its limits, for studies of one population."""

import numpy as np

from verification.cases import combined_p
from verification.report import Report


def run(full: bool, rng: np.random.Generator) -> Report:
    return combined_p.run(full, rng, populations=1)
