"""What two studies' scores say of each other: a reversed trait, or the same people."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import combinations
from statistics import NormalDist

import numpy as np

from rvwarehouse.arrays import Flags
from rvwarehouse.report.qc.chance import margin_of_mean, normal_limit
from rvwarehouse.report.qc.flags import Conflict, Flag, Verdict, blame
from rvwarehouse.report.qc.sample import Sample, minor
from rvwarehouse.wording import counted

_LD_REACH = 1_000_000
_MEGABASE_BITS = 20
_MIN_VARIANTS = 20
_MIN_OVERLAP = 0.05
_SIGNAL = 5  # a |z| from which a variant is taken to have a true effect


def score_flags(sample: Sample) -> Iterator[Flag]:
    yield from blame("sign", sample.studies, partial(_judge_sign, sample))
    for i, j in combinations(range(len(sample.studies)), 2):
        if found := _same_people(sample, i, j):
            check, figure, text = found
            one, other = sample.studies[i], sample.studies[j]
            for a, b in ((one, other), (other, one)):
                message = f"The scores of {a.name} and {b.name} {text}"
                yield Flag(a.trait, a.name, check, figure, message)


def _comparable(sample: Sample, i: int, j: int) -> Flags:
    """Variants with a z in both studies, but for those whose alleles may be flipped."""
    a, b = sample.af[i], sample.af[j]
    doubtful = (abs(a - b) > abs(a + b - 1)) | (sample.palindromic & (minor((a + b) / 2) > 0.35))
    comparable: Flags = np.isfinite(sample.z[i] + sample.z[j]) & ~doubtful
    return comparable


def _judge_sign(sample: Sample, i: int, j: int) -> Verdict:
    first, second = sorted((i, j))
    tries = [(*_replication(sample, a, b), a, b) for a, b in ((first, second), (second, first))]
    z, loci, found_in, tried_in = max(tries, key=lambda attempt: abs(attempt[0]))
    if z > 2:
        return "agree"
    if z > -normal_limit(2 * sample.n_pairs):
        return "unknown"
    return Conflict(
        z,
        f"Effects in {sample.studies[tried_in].name} run against {counted(loci, 'strong signal')} "
        f"of {sample.studies[found_in].name} (z = {z:.1f}). The trait's sign, or the allele that "
        f"is counted, may be reversed in {sample.studies[i].name}.",
    )


def _replication(sample: Sample, i: int, j: int) -> tuple[float, int]:
    """The z of study j in the direction of study i's signals, and the number of those.

    Study i alone picks and weights them, so this is N(0, 1) if study j has no effect there.
    """
    usable, z = _comparable(sample, i, j), sample.z[i]
    threshold = -NormalDist().inv_cdf(0.05 / max(int(usable.sum()), 1000))
    signals = np.flatnonzero(usable & (abs(z) > threshold))
    signals = signals[np.argsort(-abs(z[signals]), kind="stable")]
    leads = []
    while len(signals):
        leads.append(signals[0])
        signals = signals[abs(sample.locus[signals] - sample.locus[signals[0]]) > _LD_REACH]
    if not leads:
        return 0.0, 0
    alleles = minor(sample.af[:, leads]) * sample.an[:, leads]
    expected = z[leads] * np.sqrt(alleles[j] / alleles[i])
    return float(expected @ sample.z[j, leads] / np.linalg.norm(expected)), len(leads)


def _same_people(sample: Sample, i: int, j: int) -> tuple[str, float, str] | None:
    kept = _comparable(sample, i, j) & (np.maximum(abs(sample.z[i]), abs(sample.z[j])) < _SIGNAL)
    a, b = sample.z[i, kept], sample.z[j, kept]
    if len(a) < _MIN_VARIANTS or not (a.any() and b.any()):
        return None
    r = float(a @ b / math.sqrt((a @ a) * (b @ b)))
    found = f"have a correlation of {r:.2f} over {len(a):,} variants"
    same_counts = np.isclose(sample.af[i, kept], sample.af[j, kept], rtol=1e-3, atol=0)
    if abs(r) > 0.99 and same_counts.mean() > 0.9:
        return "duplicate", r, f"{found}, with the same frequencies. One study was loaded twice."
    # True effects correlate the scores too, but by no more than they raise both mean squares.
    polygenic = math.sqrt(max(np.mean(a * a) - 1, 0) * max(np.mean(b * b) - 1, 0))
    excess = np.mean(a * b) - polygenic
    if excess < _MIN_OVERLAP:
        return None
    _, block = np.unique(sample.locus[kept] >> _MEGABASE_BITS, return_inverse=True)
    if excess < margin_of_mean(np.bincount(block, a * b), np.bincount(block), 1, sample.n_pairs):
        return None
    sizes = sample.studies[i].n, sample.studies[j].n
    people = min(float(f"{excess * math.sqrt(math.prod(sizes)):.2g}"), *sizes)
    cause = f"They may have about {people:,.0f} people in common, or many relatives."
    return "overlap", r, f"{found}, more than true effects explain. {cause}"
