"""Files that the programs themselves wrote, against V computed from their genotypes."""

import gzip
from itertools import permutations

import numpy as np
import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats.studies import find_cov_file
from tests.formats.study_texts import Read


def score_files(folder):
    return sorted([*folder.rglob("*.singlevar.score.txt*"), *folder.rglob("*.MetaScore.assoc.gz")])


def genotypes(vcf, scores):
    """People by the variants of `scores`, with NaN for a missing call."""
    with gzip.open(vcf, "rt") as file:
        rows = [line.split() for line in file if not line.startswith("#")]
    calls = {(row[0], int(row[1]), row[3], row[4]): row[9:] for row in rows}
    sites = scores["chrom", "pos", "ref", "alt"].rows()
    return np.array(
        [[np.nan if "." in call[:3] else call[:3].count("1") for call in calls[s]] for s in sites]
    ).T


def true_v(g, y, x, model):
    g = np.where(np.isnan(g), np.nanmean(g, axis=0), g)
    if model == "logistic":
        beta = np.zeros(x.shape[1])
        for _ in range(20):
            mean = 1 / (1 + np.exp(-x @ beta))
            w = mean * (1 - mean)
            beta += np.linalg.solve((x.T * w) @ x, x.T @ (y - 1 - mean))
    else:
        w = np.full(len(y), 1 / np.var(y - x @ np.linalg.lstsq(x, y)[0]))
    x = x[:, :1] if model == "centred" else x
    xz = (g.T * w) @ x
    return (g.T * w) @ g - xz @ np.linalg.solve((x.T * w) @ x, xz.T)


def test_every_file_reads(cases):
    paths = [path for path in score_files(cases) if path.suffix != ".tbi"]
    assert len(paths) >= 27
    for path in paths:
        assert Read(path).log.pairs_read > 0


@pytest.mark.parametrize(
    ("name", "study", "columns", "model", "tolerance"),
    [
        ("rmw/plain1.QT", 1, "QT", "centred", 2e-5),
        ("rmw/big2.BIG", 2, "BIG", "centred", 2e-5),
        ("rmw/usecov1.QT", 1, "QT AGE PC1", "centred", 2e-5),
        ("rvtests/qt2", 2, "QT AGE PC1 sex", "projected", 2e-5),
        ("rvtests/cc1", 1, "CC AGE PC1 sex", "logistic", 5e-4),
        ("rvtests/defect_cc1", 1, "CC AGE PC1", "logistic", 5e-3),
        ("rvtests/defect_big1", 1, "BIG AGE PC1", "projected", 0.07),
    ],
)
def test_simulated(cases, name, study, columns, model, tolerance):
    folder = cases / "simulated"
    read = Read(next(folder.glob(f"{name}.*[sS]core*")))
    people = np.genfromtxt(folder / f"study{study}.pheno", names=True)
    table = np.column_stack([people[column] for column in columns.split()])
    used = np.isfinite(table).all(axis=1)
    y, x = table[used, 0], np.column_stack([np.ones(used.sum()), table[used, 1:]])
    g = genotypes(folder / f"study{study}.vcf.gz", read.scores)[used]
    assert read.error(true_v(g, y, x, model)) < tolerance
    assert read.header.n == used.sum()
    assert read.header.n_cases == ((y == 2).sum() if model == "logistic" else None)
    frequency = read.scores["ac"] / read.scores["an"]
    assert frequency.to_list() == pytest.approx(np.nanmean(g, axis=0) / 2, rel=1e-5)
    assert bool(read.warnings) == ("defect" in name)


def test_thousand_genomes(cases):
    folder = cases / "thousand-genomes"
    read = Read(score_files(folder)[0])
    g = genotypes(next(folder.glob("chr21*.vcf.gz")), read.scores)
    assert read.error(np.cov(g.T, ddof=0) * len(g) / read.header.residual_variance) < 2e-5


def test_new_format(cases):
    score = cases / "simulated/rmw/plain1.QT.singlevar.score.txt.gz"
    exact, lossy = Read(score), Read(score, [score.with_name("exp1.QT.singlevar.cov.txt.gz")])
    assert lossy.error(exact.v) < 0.06
    assert "LOSSY" in lossy.warnings


def test_file_for_each_chromosome(cases):
    scores = sorted((cases / "quirks").glob("*twochroms*MetaScore.assoc.gz"))
    assert Read(scores, [find_cov_file(path) for path in scores[::-1]]).scores.height == 33


def test_no_run_takes_the_covariances_of_another(cases):
    paths = [path for path in score_files(cases / "simulated") if "usecov" not in path.name]
    for score, other in permutations(paths, 2):
        if "2" not in score.name + other.name:
            with pytest.raises(InputError):
                Read(score, [find_cov_file(other)])
