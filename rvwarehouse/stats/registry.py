"""The gene-level tests, by the names that users give."""

from collections.abc import Callable
from dataclasses import dataclass

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.gene_tests import acato, acatv, burden, skat, skato, skato_acat, vt
from rvwarehouse.stats.gene_tests.collapsing import prepared, prepared_statistic
from rvwarehouse.stats.model import Outcome, Stack, Statistic, Tuning


@dataclass(frozen=True)
class GeneTest:
    """A test, and the weight scheme it takes when none is named.

    `run` tests every group of a stack. `statistic` takes a stack of one group, and gives what
    Monte Carlo evaluates on drawn scores: NaN for every draw, where `run` has no p-value.
    """

    run: Callable[[Stack, Floats, Tuning], Outcome]
    statistic: Callable[[Stack, Floats, Tuning], Statistic]
    default_weights: str
    columns: tuple[str, ...] = ()  # the fields of its `Outcome` that a result row has to append


TESTS: dict[str, GeneTest] = {
    "burden": GeneTest(burden.run, burden.statistic, default_weights="uniform"),
    "skat": GeneTest(
        prepared(skat.run), prepared_statistic(skat.statistic), default_weights="beta"
    ),
    "vt": GeneTest(vt.run, vt.statistic, default_weights="uniform"),
    "skato": GeneTest(
        prepared(skato.run),
        prepared_statistic(skato.statistic),
        default_weights="beta",
        columns=("rho",),
    ),
    "skato-acat": GeneTest(
        prepared(skato_acat.run), prepared_statistic(skato_acat.statistic), default_weights="beta"
    ),
    "acatv": GeneTest(acatv.run, acatv.statistic, default_weights="beta"),
    "acato": GeneTest(acato.run, acato.statistic, default_weights="beta"),
}
