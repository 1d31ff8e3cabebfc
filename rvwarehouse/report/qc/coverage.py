"""Chromosomes that a study lacks, or that stop before the other studies' do."""

import math
from collections.abc import Iterator, Sequence
from statistics import median

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.report.prose import listed
from rvwarehouse.report.qc.flags import Flag
from rvwarehouse.report.qc.queries import query
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

Bins = NDArray[np.int64]  # chromosome << 16 | position >> 16, in order

_X = 23
_CHANCE = 1e-6  # far below the other checks', because the bins of a gene come and go together
_MIN_CUT = 0.05
_WHOLE_GENOME = 19  # autosomes


def coverage_flags(session: Session, studies: Sequence[Study]) -> Iterator[Flag]:
    rows = [session.arrays(query("bins"), study_id=study.study_id) for study in studies]
    bins = [row["bin"] for row in rows]
    for i, study in enumerate(studies):
        ends = dict(zip((bins[i] >> 16).tolist(), rows[i]["last_pos"].tolist(), strict=True))
        losses = [_losses(bins[i], other) for j, other in enumerate(bins) if j != i]
        is_whole_genome = len(ends.keys() - {_X}) >= _WHOLE_GENOME and len(bins[i]) >= 1000
        missing = []
        for contig in range(1, _X + 1):
            shares = [loss[contig] for loss in losses if contig in loss]
            # Many studies leave X out by design, so it takes a majority to miss it.
            is_lost = bool(shares) and 2 * len(shares) >= len(losses) + (contig == _X)
            if contig in ends and is_lost:
                yield _cut_short(study, contig, ends[contig], median(shares))
            elif contig not in ends and (is_lost or (is_whole_genome and contig != _X)):
                missing.append(_name(contig))
        if missing:
            which = "chromosome" if len(missing) == 1 else f"{len(missing)} chromosomes:"
            message = (
                f"{study.name} has no variant on {which} {listed(missing)}. "
                "A file may not have been sent or loaded."
            )
            yield Flag(study.trait, study.name, "chromosome_missing", len(missing), message)


def _losses(own: Bins, other: Bins) -> dict[int, float]:
    """The share of each of the other's chromosomes that lies past this study's last variant.

    A chromosome counts only if this study, at the rate at which it has the other's bins
    elsewhere, would hardly have missed so many.
    """
    if not len(own):
        return {}
    last = np.full(_X + 1, -1)
    np.maximum.at(last, own >> 16, own)
    contig = other >> 16
    past = other > last[contig]
    rate = (np.isin(other[~past], own).sum() + 1) / ((~past).sum() + 2)
    needed = math.log(_CHANCE) / math.log1p(-rate)
    lost, total = np.bincount(contig, past), np.bincount(contig)
    return {
        int(c): float(lost[c] / total[c])
        for c in np.flatnonzero(lost >= np.maximum(needed, _MIN_CUT * total))
    }


def _cut_short(study: Study, contig: int, end: int, share: float) -> Flag:
    message = (
        f"Chromosome {_name(contig)} of {study.name} ends at position {end:,}, before the last "
        f"{share:.0%} of what other studies cover. Its file may have been cut short."
    )
    return Flag(study.trait, study.name, "chromosome_short", share, message)


def _name(contig: int) -> str:
    return "X" if contig == _X else str(contig)
