"""Allele frequencies that are mirrored between studies, or further apart than ancestry explains."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.report.qc.flags import Conflict, Flag, Verdict, blame
from rvwarehouse.report.qc.sample import Sample, minor

_MIN_VARIANTS = 20
_MEDIAN_CHI2 = 0.4549
_PALINDROMIC_SHARE = 0.8  # about 0.15 of all variants are


def frequency_flags(sample: Sample) -> Iterator[Flag]:
    yield from blame("allele_flip", sample.studies, partial(_judge_flips, sample))
    yield from blame("frequency", sample.studies, partial(_judge_distance, sample))


def _judge_flips(sample: Sample, i: int, j: int) -> Verdict:
    a, b = sample.af[i], sample.af[j]
    compared = np.count_nonzero(np.isfinite(a + b))
    if compared < _MIN_VARIANTS:
        return "unknown"
    mirrored = (np.minimum(a, b) < 0.1) & (np.maximum(a, b) > 0.9)
    # Ancestry that mirrors one variant moves many more a long way without mirroring them.
    moved = np.count_nonzero((abs(a - b) > 0.5) & (abs(a + b - 1) > 0.2))
    flips = int(mirrored.sum())
    if flips < 3 + 0.0005 * compared + moved:
        return "agree"
    palindromic = int(sample.palindromic[mirrored].sum())
    cause = (
        f"Of those, {palindromic:,} are A/T or C/G, so they may be on the other strand."
        if palindromic >= _PALINDROMIC_SHARE * flips
        else "REF and ALT may be mislabelled, which reverses their effects."
    )
    return Conflict(
        flips,
        f"At {flips:,} of {compared:,} variants, the allele that is rare in "
        f"{sample.studies[i].name} is the common one in {sample.studies[j].name}. {cause}",
    )


def _judge_distance(sample: Sample, i: int, j: int) -> Verdict:
    a, b = sample.af[i], sample.af[j]
    kept = np.isfinite(a + b)
    if isinstance(_judge_flips(sample, i, j), Conflict):
        kept &= abs(a - b) <= abs(a + b - 1)
    a, b, sampling = a[kept], b[kept], (1 / sample.an[i] + 1 / sample.an[j])[kept]
    common = np.maximum(minor(a), minor(b)) >= 0.05
    if common.sum() < _MIN_VARIANTS:
        return "unknown"
    one, other = sample.studies[i].name, sample.studies[j].name
    squares = (_angle(a) - _angle(b)) ** 2
    drift = _drift(squares, a, b)
    far = int(((abs(a - b) > 0.1) & (squares > 6**2 * np.maximum(drift, sampling))).sum())
    if far >= 3 + 0.01 * common.sum():
        return Conflict(
            far,
            f"At {far:,} of {len(a):,} variants, the allele frequency in {one} is further from "
            f"that in {other} than sampling and their difference in ancestry explain.",
        )
    # If most variants are wrong then none stands out, and all that is left to see is this.
    if np.mean(abs(a - b)[common]) > 0.1 and a.std() * b.std() > 0:
        r = float(np.corrcoef(a, b)[0, 1])
        if r < 0.25:
            return Conflict(
                r,
                f"The allele frequencies of {one} have a correlation of only {r:.2f} with those "
                f"of {other}, over {len(a):,} variants. Its rows may be out of step.",
            )
    return "agree"


def _drift(squares: Floats, a: Floats, b: Floats) -> float:
    """The pair's usual squared difference, from sampling and ancestry together."""
    # A wrong frequency makes a rare variant common in one study, but hardly ever in both.
    both = np.minimum(minor(a), minor(b)) >= 0.05
    usual = both if both.sum() >= _MIN_VARIANTS else np.maximum(minor(a), minor(b)) >= 0.05
    # Doubled, because leaving out the variants that drifted to an edge understates the spread.
    return 2 * float(np.median(squares[usual])) / _MEDIAN_CHI2


def _angle(af: Floats) -> Floats:
    """On this scale, sampling and drift have the same variance at every frequency."""
    angle: Floats = 2 * np.arcsin(np.sqrt(af.clip(0, 1)))
    return angle
