"""Gene-level tests and their tails: numpy in, numbers out. Every `log_p` is a natural log."""

from rvwarehouse.stats.monte_carlo import Estimate, Sampling, monte_carlo_p
from rvwarehouse.stats.psd import repair_indefinite
from rvwarehouse.stats.tails.cauchy import cauchy_log_p
from rvwarehouse.stats.tails.kernel import kernel_log_p
from rvwarehouse.stats.tails.max_normal import max_normal_log_p
from rvwarehouse.stats.tails.normal import normal_log_p
from rvwarehouse.stats.tails.quadratic import quadratic_log_p
from rvwarehouse.stats.weights import frequency_weights

__all__ = [
    "Estimate",
    "Sampling",
    "cauchy_log_p",
    "frequency_weights",
    "kernel_log_p",
    "max_normal_log_p",
    "monte_carlo_p",
    "normal_log_p",
    "quadratic_log_p",
    "repair_indefinite",
]
