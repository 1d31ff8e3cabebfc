"""Small studies computed from genotypes, written as each program would, and read back densely."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from rvwarehouse.formats.studies import open_study
from rvwarehouse.formats.summary import CORRELATION_UNIT, SCORE_SCHEMA

COUNTS = "INFORMATIVE_ALT_AC CALL_RATE HWE_PVALUE N_REF N_HET N_ALT"
STATISTICS = "U_STAT SQRT_V_STAT ALT_EFFSIZE PVALUE"
RMW_COLUMNS = f"#CHROM POS REF ALT N_INFORMATIVE FOUNDER_AF ALL_AF {COUNTS} {STATISTICS}"
RVTESTS_COLUMNS = f"CHROM POS REF ALT N_INFORMATIVE AF {COUNTS} {STATISTICS}"
RMW_COV_COLUMNS = "#CHROM CURRENT_POS MARKERS_IN_WINDOW COV_MATRICES"
RVTESTS_COV_COLUMNS = "CHROM START_POS END_POS NUM_MARKER MARKER_POS COV"
N = 400


def write(path, lines):
    """Spaces stand for tabs, but for those of `## - `."""
    text = "".join(f"{line}\n" for line in lines).replace(" ", "\t")
    path.write_text(text.replace("##\t-\t", "## - "))
    return path


def numbers(values, digits=6):
    return ",".join(f"{value:.{digits}g}" for value in values)


@dataclass
class Cohort:
    sites: list
    g: np.ndarray
    u: np.ndarray
    v: np.ndarray
    s2: float
    cases: np.ndarray | None = None

    @classmethod
    def simulate(cls, sites=None, s2=4.0, seed=0):
        sites = sites or [("1", 100 * (i + 1), "A", "G") for i in range(12)]
        rng = np.random.default_rng(seed)
        frequencies = np.resize([0.004, 0.3, 0.002, 0.997, 0.01, 0.003], len(sites))
        g = rng.binomial(2, frequencies, (N, len(sites))).astype(float)
        g[np.arange(len(sites)), np.arange(len(sites))] = 1
        centred = g - g.mean(axis=0)
        u = centred.T @ rng.normal(0, s2**0.5, N) / s2
        return cls(sites, g, u, centred.T @ centred / s2, s2)

    def score_rows(self, rvtests=False):
        everyone = np.ones(N, bool)
        groups = [everyone] if self.cases is None else [everyone, self.cases, ~self.cases]
        for j, site in enumerate(self.sites):
            cells = [
                [g.mean() / 2, g.sum(), 1, 1, *((g == k).sum() for k in range(3))]
                for g in (self.g[group, j] for group in groups)
            ]
            counts = [numbers(cell).replace(",", ":") for cell in zip(*cells, strict=True)]
            counts = counts if rvtests else [counts[0], *counts]
            statistics = [f"{self.u[j]:g}", f"{self.v[j, j] ** 0.5:g}", "junk", "7"]
            yield " ".join([*map(str, site), str(N), *counts, *statistics])

    def cov_rows(self, written=None, window=10**6, parts=None, rvtests=False, digits=6):
        written = self.v / N if written is None else written
        for j, (chrom, pos, *_) in enumerate(self.sites):
            near = [
                k
                for k, site in enumerate(self.sites)
                if k >= j and site[0] == chrom and site[1] - pos <= window
            ]
            places = ",".join(str(self.sites[k][1]) for k in near)
            values = numbers(written[j, near], digits) + (parts[j] if parts else "")
            if rvtests:
                yield f"{chrom} {pos} {self.sites[near[-1]][1]} {len(near)} {places} {values}"
            else:
                yield f"{chrom} {pos} {places}, {values},"

    def rmw(self, folder, name="a", rows=slice(None), **options):
        """Line 3 of the score file, and line 2 of the other, is the first variant."""
        scores = [f"##Sigma_e2_Hat {self.s2}", RMW_COLUMNS, *list(self.score_rows())[rows]]
        covs = [RMW_COV_COLUMNS, *list(self.cov_rows(**options))[rows]]
        return (
            write(folder / f"{name}.singlevar.score.txt", [*scores, "#Genomic control is: 1"]),
            write(folder / f"{name}.singlevar.cov.txt", covs),
        )

    def rvtests(self, folder, notes=(), name="a", **options):
        scores = [*notes, RVTESTS_COLUMNS, *self.score_rows(rvtests=True)]
        covs = [RVTESTS_COV_COLUMNS, *self.cov_rows(rvtests=True, **options)]
        return (
            write(folder / f"{name}.MetaScore.assoc", scores),
            write(folder / f"{name}.MetaCov.assoc", covs),
        )


class Read:
    """A whole study: `v` is rebuilt from the chunks, with NaN for the pairs it does not know."""

    def __init__(self, scores, covs=None, on_bytes=None):
        study = open_study(scores if isinstance(scores, list) else [scores], covs, on_bytes)
        segments = [(each.scores, list(each.covariances)) for each in study.segments]
        self.header, self.log = study.header, study.log
        self.warnings = " ".join(study.log.warnings)
        self.scores = pl.concat([scores for scores, _ in segments])
        assert self.scores.drop("case_hom", strict=False).schema == SCORE_SCHEMA
        self.pairs_kept = sum(len(chunk.rest) for _, chunks in segments for chunk in chunks)
        self.v = np.full((self.scores.height,) * 2, np.nan)
        start = 0
        for frame, chunks in segments:
            here = slice(start, start := start + frame.height)
            self.v[here, here] = _dense(frame["v"].to_numpy(), chunks)

    def error(self, expected):
        """The largest difference from `expected` among the known pairs, as a correlation."""
        sd = np.sqrt(np.diag(expected))
        varies = np.ix_(sd > 0, sd > 0)
        return np.nanmax(np.abs(self.v - expected)[varies] / np.outer(sd, sd)[varies])


def _dense(v, chunks):
    size = len(v)
    loadings, rest, known = np.zeros((size, 1)), np.zeros((size, size)), np.eye(size, dtype=bool)
    for chunk in chunks:
        assert (v[chunk.rows] > 0).all()
        assert (chunk.rest != 0).all()
        assert (np.diff(chunk.first.astype(int) * size + chunk.second) > 0).all()
        loadings[chunk.rows] = chunk.loadings
        rest[chunk.first, chunk.second] = chunk.rest * CORRELATION_UNIT
        for row, reach in zip(chunk.rows, chunk.reach, strict=True):
            known[row, row : reach + 1] = True
    correlation = rest + rest.T - loadings @ loadings.T
    np.fill_diagonal(correlation, 1)
    return np.where(known | known.T, correlation * np.sqrt(np.outer(v, v)), np.nan)
