"""Gene-level tests and their tails: numpy in, numbers out. Every `log_p` is a natural log."""

from rvwarehouse.stats.cauchy import cauchy_log_p
from rvwarehouse.stats.kernel import kernel_log_p
from rvwarehouse.stats.max_normal import max_normal_log_p
from rvwarehouse.stats.model import Outcome, Stack, Statistic, Tuning
from rvwarehouse.stats.monte_carlo import Estimate, Sampling, monte_carlo_p
from rvwarehouse.stats.normal import normal_log_p
from rvwarehouse.stats.psd import repair_indefinite
from rvwarehouse.stats.quadratic import quadratic_log_p
from rvwarehouse.stats.registry import TESTS, GeneTest
from rvwarehouse.stats.weights import frequency_weights

__all__ = [
    "TESTS",
    "Estimate",
    "GeneTest",
    "Outcome",
    "Sampling",
    "Stack",
    "Statistic",
    "Tuning",
    "cauchy_log_p",
    "frequency_weights",
    "kernel_log_p",
    "max_normal_log_p",
    "monte_carlo_p",
    "normal_log_p",
    "quadratic_log_p",
    "repair_indefinite",
]
