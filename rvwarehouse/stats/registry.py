"""The gene-level tests, by the names that users give."""

from collections.abc import Callable
from dataclasses import dataclass

from rvwarehouse.stats import burden, skat, vt
from rvwarehouse.stats.model import Floats, Outcome, Stack, Tuning


@dataclass(frozen=True)
class GeneTest:
    """A test of every group in a stack, and the weight scheme it takes when none is named."""

    run: Callable[[Stack, Floats, Tuning], Outcome]
    default_weights: str


TESTS: dict[str, GeneTest] = {
    "burden": GeneTest(burden.run, default_weights="uniform"),
    "skat": GeneTest(skat.run, default_weights="beta"),
    "vt": GeneTest(vt.run, default_weights="uniform"),
}
