"""From a VCF to a bundle, beside a bare loop over the same VCF with cyvcf2."""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.genotypes import read_only, write_vcf
from benchmarks.measuring import own_peak_mb
from rvwarehouse.formats.genotypes import open_vcf
from rvwarehouse.study.fitting import fit
from rvwarehouse.study.summaries import write_summaries
from rvwarehouse.study.window import DEFAULT_COV_WINDOW

COVARIATES = 10


def summarize(vcf: Path) -> int:
    """One quantitative trait, with covariates projected out. Returns the bytes written."""
    source, rng = open_vcf(vcf), np.random.default_rng(1)
    n = len(source.samples)
    covariates = {f"PC{i + 1}": rng.normal(size=n) for i in range(COVARIATES)}
    written = write_summaries(
        source.chunks(np.arange(n), ()),
        [fit("LDL", rng.normal(size=n), covariates)],
        vcf.with_name("cohort"),
        sex=np.zeros(n, dtype=int),
        build=None,
        cov_window=DEFAULT_COV_WINDOW,
        bundle=True,
    )
    return sum(path.stat().st_size for path in written.files)


def measure(vcf: Path, task: str) -> tuple[float, float, float]:
    """CPU seconds, peak MB and MB written."""
    start, size = time.process_time(), 0
    with threadpool_limits(1):
        if task == "read":
            read_only(vcf)
        else:
            size = summarize(vcf)
    return time.process_time() - start, own_peak_mb(), size / 1e6


def main(variants: int = 20_000) -> None:
    print("people\tread_s\tsummarize_s\tratio\tpeak_mb\tbundle_mb")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(2, get_context("spawn"), max_tasks_per_child=1) as fresh_process,
    ):
        vcf = Path(folder) / "exome.vcf.gz"
        for people in (10_000, 100_000):
            write_vcf(vcf, people, variants)
            # Side by side, so that both meet the same load on the machine.
            runs = fresh_process.map(measure, [vcf, vcf], ["read", "bundle"])
            (reading, _, _), (cpu, peak, size) = runs
            figures = f"{reading:.1f}\t{cpu:.1f}\t{cpu / reading:.2f}\t{peak:.0f}\t{size:.1f}"
            print(f"{people}\t{figures}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
