"""What a Monte-Carlo p-value costs: CPU time against numpy's own normals, and peak memory."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measuring import cpu_seconds
from rvwarehouse.stats import Sampling, monte_carlo_p
from rvwarehouse.stats.gene_tests import burden, skat, vt
from rvwarehouse.stats.model import Stack, Tuning

VARIANTS = 20
TIMED_DRAWS = 2_000_000
MEMORY_DRAWS = (100_000, 10_000_000)
ROUNDS = 5
MOST_TIMES_NUMPY = 3
NORMALS_BLOCK = 2_000  # fits the cache: one large array would slow numpy, and flatter the ratios
STATISTICS = {"burden": burden.statistic, "skat": skat.statistic, "vt": vt.statistic}


def strong_signal() -> Stack:
    """Correlated variants, each its own VT threshold, with scores that no draw reaches."""
    index = np.arange(VARIANTS)
    mac = np.linspace(5, 100, VARIANTS, dtype=np.float64)
    v = 0.3 ** np.abs(index[:, None] - index) * np.sqrt(np.outer(mac, mac))
    return Stack(10 * np.sqrt(mac)[None], v[None], mac[None] / 20_000, mac[None])


def draw_normals(draws: int) -> None:
    random, block = np.random.default_rng(1), np.empty((NORMALS_BLOCK, VARIANTS))
    for _ in range(draws // NORMALS_BLOCK):
        random.standard_normal(out=block)


def sample(test: str, draws: int) -> None:
    stack = strong_signal()
    statistic = STATISTICS[test](stack, np.ones_like(stack.u), Tuning())
    estimate = monte_carlo_p(statistic, stack.u[0], stack.v[0], Sampling(max_draws=draws))
    assert estimate.draws == draws


def least_cpu_seconds(jobs: dict[str, Callable[[int], None]]) -> dict[str, float]:
    """The jobs take turns, so that a busy moment does not fall on one alone."""
    least = dict.fromkeys(jobs, np.inf)
    for _ in range(ROUNDS):
        for name, job in jobs.items():
            least[name] = min(least[name], cpu_seconds(partial(job, TIMED_DRAWS)))
    return least


def peak_megabytes(job: Callable[[int], None], draws: int) -> float:
    tracemalloc.start()
    job(draws)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    jobs: dict[str, Callable[[int], None]] = {"normals": draw_normals}
    jobs |= {test: partial(sample, test) for test in STATISTICS}
    seconds = least_cpu_seconds(jobs)
    ratios = {name: seconds[name] / seconds["normals"] for name in jobs}
    print(f"{VARIANTS} variants; the least CPU time of {ROUNDS} runs of {TIMED_DRAWS:,} draws")
    print("job\tseconds\tratio", *(f"MB at {draws:,}" for draws in MEMORY_DRAWS), sep="\t")
    for name, job in jobs.items():
        peaks = (f"{peak_megabytes(job, draws):.2f}" for draws in MEMORY_DRAWS)
        print(name, f"{seconds[name]:.2f}", f"{ratios[name]:.2f}", *peaks, sep="\t")
    if max(ratios.values()) > MOST_TIMES_NUMPY:
        raise SystemExit(f"A test costs more than {MOST_TIMES_NUMPY} times numpy's normals.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
