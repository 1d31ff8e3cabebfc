"""Score and covariance files read in the plainest way, and a small cohort to summarize."""

import gzip
from pathlib import Path

import numpy as np


def rows_of(path):
    with gzip.open(path, "rt") as file:
        names, *rows = (line.rstrip("\n").split("\t") for line in file if line[:2] != "##")
    names[0] = "CHROM"
    return [dict(zip(names, row, strict=True)) for row in rows if row[0][0] != "#"]


def variant_of(row):
    return row["CHROM"], row["POS"], row["REF"], row["ALT"]


def covariances_of(score, cov):
    """V for each pair of variants that the file has."""
    tested = [row for row in rows_of(score) if row["U_STAT"] != "NA"]
    pairs = {}
    for place, (row, listed) in enumerate(zip(tested, rows_of(cov), strict=True)):
        numbers = list(listed.values())[-1].split(":")[0].rstrip(",").split(",")
        for other, number in zip(tested[place:], numbers, strict=False):
            pairs[variant_of(row), variant_of(other)] = float(number) * int(row["N_INFORMATIVE"])
    return pairs


def files_of(prefix):
    return [Path(f"{prefix}.singlevar.{kind}.txt.gz") for kind in ("score", "cov")]


def u_and_v(prefix):
    score, cov = files_of(prefix)
    tested = [row for row in rows_of(score) if row["U_STAT"] != "NA"]
    places = {variant_of(row): place for place, row in enumerate(tested)}
    v = np.full((len(tested), len(tested)), np.nan)
    for (first, second), value in covariances_of(score, cov).items():
        v[places[first], places[second]] = v[places[second], places[first]] = value
    return np.array([float(row["U_STAT"]) for row in tested]), v


def write_vcf(path, ids, calls, chrom="1", start=3_000_000):
    """`calls` has a row a person, with NaN for missing."""
    lines = [
        "##fileformat=VCFv4.2",
        "\t".join(["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *ids]),
    ]
    for place, column in enumerate(np.transpose(calls)):
        texts = [{0: "0/0", 1: "0/1", 2: "1/1"}.get(call, "./.") for call in column]
        lines.append("\t".join([chrom, str(start + 100 * place), ".\tA\tG\t.\t.\t.\tGT", *texts]))
    Path(path).write_text("\n".join(lines) + "\n")


def write_table(path, columns, separator="\t"):
    cells = ([title, *values] for title, values in columns.items())
    lines = (
        separator.join("NA" if str(cell) == "nan" else str(cell) for cell in row)
        for row in zip(*cells, strict=True)
    )
    Path(path).write_text("\n".join(lines) + "\n")
