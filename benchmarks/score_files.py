"""What a score file costs to read, by size and with or without its index: CPU time and memory."""

import random
import tempfile
import time
from pathlib import Path

import polars as pl
import pysam

from benchmarks.measuring import in_new_process, own_peak_mb
from rvwarehouse.formats.annotations.model import ReadOptions
from rvwarehouse.formats.annotations.scores import read_scores

GENES, SITES_PER_GENE = 10, 200
MOST_MEMORY_GROWTH = 1.5
CADD_HEADER = "##CADD GRCh38-v1.7\n#Chrom\tPos\tRef\tAlt\tRawScore\tPHRED\n"
GNOMAD_HEADER = (
    "##fileformat=VCFv4.2\n##FILTER=<ID=AC0,Description=x>\n"
    "##INFO=<ID=AC,Number=A,Type=Integer>\n##INFO=<ID=AN,Number=1,Type=Integer>\n"
    "##INFO=<ID=AF,Number=A,Type=Float>\n##INFO=<ID=AF_grpmax,Number=A,Type=Float>\n"
    "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n"
)
OTHER_INFO = ";".join(f"AN_group{number}={number * 7919}" for number in range(200))


def cadd_row(pos: int) -> str:
    return f"1\t{pos}\tA\tG\t{pos * 7919 % 999_983 / 1e5:.6f}\t{pos % 39_989 / 1e3:.3f}\n"


def gnomad_row(pos: int) -> str:
    return f"chr1\t{pos}\t.\tA\tG\t.\tPASS\tAC=1;AN=1000;AF=0.001;{OTHER_INFO};AF_grpmax=0.01\n"


# A header, a row, the bases between rows, and the sizes in rows.
FORMATS = {
    "CADD": (CADD_HEADER, cadd_row, 1, (1_500_000, 6_000_000)),
    "gnomAD": (GNOMAD_HEADER, gnomad_row, 10, (25_000, 100_000)),
}


def write(path: Path, name: str, rows: int) -> None:
    header, row, step, _ = FORMATS[name]
    with pysam.BGZFile(str(path), "wb") as file:
        file.write(header.encode())
        for first in range(1, rows, 1000):
            file.write("".join(row(n * step) for n in range(first, first + 1000)).encode())
    pysam.tabix_index(str(path), seq_col=0, start_col=1, end_col=1, force=True)


def measure(path: Path, rows: int, step: int) -> tuple[float, float]:
    """CPU seconds and peak megabytes, for sites that cluster as an exome's do."""
    draw = random.Random(1)
    positions = [
        (gene * rows // GENES + offset) * step
        for gene in range(GENES)
        for offset in draw.sample(range(1, 2 * SITES_PER_GENE), SITES_PER_GENE)
    ]
    sites = pl.DataFrame({"chrom": "1", "pos": positions, "ref": "A", "alt": "G"})
    started = time.process_time()
    file = read_scores(path, ReadOptions())
    assert file is not None
    assert sum(map(len, file.chunks(sites))) == len(sites)
    assert not file.warnings
    return time.process_time() - started, own_peak_mb()


def main() -> None:
    print("format       rows  index  CPU s  rows/CPU s  peak MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scores.gz")
        for name, (*_, step, sizes) in FORMATS.items():
            streamed_peaks = []
            for rows in sizes:
                write(path, name, rows)
                for index in ("yes", "no"):
                    seconds, peak = in_new_process(measure, path, rows, step)
                    speed = f"{seconds:5.2f} {rows / seconds:11,.0f}"
                    print(f"{name:7} {rows:9,}  {index:5}  {speed}  {peak:7.0f}", flush=True)
                    Path(f"{path}.tbi").unlink(missing_ok=True)
                streamed_peaks.append(peak)
            assert streamed_peaks[-1] < MOST_MEMORY_GROWTH * streamed_peaks[0]


if __name__ == "__main__":
    main()
