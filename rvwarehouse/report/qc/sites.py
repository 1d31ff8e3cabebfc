"""Variants that fail to meet across studies: another genome build, or the other strand."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.report.qc.flags import Conflict, Flag, Verdict, blame
from rvwarehouse.report.qc.holders import grouped, pair_counts
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

_MIN_POSITIONS = 20
_MIN_MATCHED = 0.1


def site_flags(session: Session, studies: Sequence[Study]) -> Iterator[Flag]:
    matched, possible = _positions(session, studies)
    opposite = np.zeros_like(matched)
    for groups in grouped(session, "strands", studies):
        counts = pair_counts(groups, studies, "other_ids")
        opposite += counts + counts.T

    def judge_build(i: int, j: int) -> Verdict:
        if possible[i, j] < _MIN_POSITIONS:
            return "unknown"
        share = matched[i, j] / possible[i, j]
        if share >= _MIN_MATCHED:
            return "agree"
        return Conflict(
            share,
            f"Only {share:.1%} of {possible[i, j]:,.0f} positions of common variants match "
            f"between {studies[i].name} and {studies[j].name}. {studies[i].name} may be on "
            "another genome build, or count positions from 0.",
        )

    def judge_strand(i: int, j: int) -> Verdict:
        # Between builds, unrelated variants meet at a position by chance.
        if isinstance(judge_build(i, j), Conflict):
            return "unknown"
        if opposite[i, j] < 3 + 0.0005 * matched[i, j]:
            return "agree"
        return Conflict(
            opposite[i, j],
            f"At {opposite[i, j]:,.0f} variants, {studies[i].name} gives the alleles of the other "
            f"strand from {studies[j].name}, as T/C for A/G. These are not pooled, and its A/T "
            "and C/G variants may be pooled the wrong way round.",
        )

    yield from blame("build", studies, judge_build)
    yield from blame("strand", studies, judge_strand)


def _positions(session: Session, studies: Sequence[Study]) -> tuple[Floats, Floats]:
    """For each pair, the common variants' positions that both list, and the most that could be."""
    matched, possible = np.zeros((2, len(studies), len(studies)))
    by_contig: dict[int, Floats] = defaultdict(lambda: np.zeros(len(studies)))
    for groups in grouped(session, "positions", studies):
        for (contig,), of_contig in groups.group_by("contig_id"):
            counts = pair_counts(of_contig, studies)
            matched += counts
            by_contig[contig] += counts.diagonal()
    for listed in by_contig.values():
        possible += np.minimum.outer(listed, listed)
    return matched, possible
