"""Burden, SKAT and VT of one gene from the text files, with no code of the product's."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pysam
from scipy import optimize, special

from benchmarks.workloads import MAX_MAF, MIN_CALL_RATE, MIN_HWE_P, Workload
from rvwarehouse.arrays import Flags, Floats

DRAWS = 20_000


@dataclass(frozen=True)
class Group:
    """Pooled, on the minor allele."""

    u: Floats
    v: Floats
    maf: Floats
    carried: Flags  # by study and member

    @property
    def skat_weights(self) -> Floats:
        return 25 * (1 - self.maf) ** 24

    def thresholds(self) -> Floats:
        """A column of weights for each of VT's burdens, scaled to a variance of 1."""
        within = self.maf[:, None] <= np.unique(self.maf)
        return np.asarray(within / np.sqrt((within * (self.v @ within)).sum(axis=0)))

    def statistics(self, u: Floats) -> dict[str, Floats]:
        return {
            "skat": ((u * self.skat_weights) ** 2).sum(axis=-1),
            "vt": np.abs(u @ self.thresholds()).max(axis=-1),
        }

    def sampled_p(self) -> dict[str, float]:
        rng, observed = np.random.default_rng(1), self.statistics(self.u)
        draws = rng.multivariate_normal(
            0 * self.u, self.v, DRAWS, method="eigh", check_valid="ignore"
        )
        return {
            test: float(np.mean(null >= observed[test]))
            for test, null in self.statistics(draws).items()
        }

    def skat_tail_mlog10p(self) -> float:
        """The saddlepoint approximation, for a statistic well above its mean."""
        q = self.statistics(self.u)["skat"]
        values = np.linalg.eigvalsh(self.v * np.outer(self.skat_weights, self.skat_weights))
        q, values = q / values.max(), values / values.max()
        s = optimize.brentq(lambda s: (values / (1 - 2 * s * values)).sum() - q, 0, 0.5 - 1e-12)
        w = np.sqrt(2 * s * q + np.log1p(-2 * s * values).sum())
        curvature = 2 * ((values / (1 - 2 * s * values)) ** 2).sum()
        return normal_mlog10p(w + np.log(s * np.sqrt(curvature) / w) / w, sides=1)


def normal_mlog10p(z: float, sides: int = 2) -> float:
    return float(-(special.log_ndtr(-abs(z)) + np.log(sides)) / np.log(10))


def read_group(workload: Workload, gene: str) -> Group:
    """A workload has one variant a position, spelled alike and given a row in every study."""
    chrom = workload.groups[gene][0].split(":")[0]
    positions = [variant.split(":")[1] for variant in workload.groups[gene]]
    place, size = {pos: index for index, pos in enumerate(positions)}, len(positions)

    def rows(path: Path) -> list[list[str]]:
        with pysam.TabixFile(str(path)) as file:
            lines = file.fetch(chrom, int(positions[0]) - 1, int(positions[-1]))
            return [row for line in lines if (row := line.split("\t"))[1] in place]

    (u, alt, alleles), v = np.zeros((3, size)), np.zeros((size, size))
    carried = np.zeros((len(workload.scores), size), dtype=bool)
    for scores, covariances, has in zip(
        workload.scores, workload.covariances, carried, strict=True
    ):
        for row in rows(scores):
            n, i = int(row[4]), place[row[1]]
            call_rate, hwe_p, refs, hets, alts = map(float, row[8:13])
            if call_rate >= MIN_CALL_RATE and hwe_p >= MIN_HWE_P:
                alt[i] += hets + 2 * alts
                alleles[i] += 2 * (refs + hets + alts)
                has[i] = row[13] != "NA"
                u[i] += float(row[13]) if has[i] else 0
        for _, pos, others, values in rows(covariances):
            for other, value in zip(others.split(","), values.split(","), strict=True):
                if other in place and has[place[pos]] and has[place[other]]:
                    v[place[pos], place[other]] += n * float(value)
    maf = np.minimum(alt, alleles - alt) / np.maximum(alleles, 1)
    sign, kept = np.where(2 * alt > alleles, -1, 1), (maf > 0) & (maf <= MAX_MAF)
    v = (v + np.triu(v, 1).T) * np.outer(sign, sign)
    return Group((u * sign)[kept], v[np.ix_(kept, kept)], maf[kept], carried[:, kept])
