"""From the exome workload to a biobank. The method is in docs/performance.md."""

from benchmarks.measuring import Cost
from benchmarks.report import number
from benchmarks.workloads import Workload

PEOPLE, GENES, TRAITS = 500_000, 20_000, 1000
VARIANT_GROWTH = 0.5  # an assumption: a gene's variants grow as this power of the people


def biobank_estimate(exome: Workload, load: Cost, scan: Cost, stored: int) -> dict[str, str]:
    repeats = TRAITS * GENES / len(exome.genes)
    variants = (PEOPLE / exome.people) ** VARIANT_GROWTH
    pairs, eigenvalues = repeats * variants**2, repeats * variants**3
    least, most = sorted(scan.cpu * factor / 3600 for factor in (pairs, eigenvalues))
    return {
        "Ingest": f"{_rough(load.cpu * pairs / 3600)} CPU hours",
        "Three tests on one mask": f"{_rough(least)} to {_rough(most)} CPU hours",
        "Storage, with covariances for each trait": f"{_rough(stored * pairs / 1e12)} TB",
    }


def _rough(value: float) -> str:
    return number(float(f"{value:.2g}"))
