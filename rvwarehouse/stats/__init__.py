"""Gene-level tests and their tails: numpy in, numbers out. Every p-value is a natural log."""

from rvwarehouse.stats.max_normal import max_normal_log_p
from rvwarehouse.stats.model import Outcome, Stack, Tuning
from rvwarehouse.stats.normal import normal_log_p
from rvwarehouse.stats.psd import repair_indefinite
from rvwarehouse.stats.quadratic import quadratic_log_p
from rvwarehouse.stats.registry import TESTS, GeneTest
from rvwarehouse.stats.weights import frequency_weights

__all__ = [
    "TESTS",
    "GeneTest",
    "Outcome",
    "Stack",
    "Tuning",
    "frequency_weights",
    "max_normal_log_p",
    "normal_log_p",
    "quadratic_log_p",
    "repair_indefinite",
]
