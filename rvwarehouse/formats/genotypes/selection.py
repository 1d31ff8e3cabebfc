"""The stretches of a genome that a reader is asked for."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from rvwarehouse.formats.regions import Region
from rvwarehouse.formats.variants import MAX_POSITION


class Selection:
    """Regions in any order, which may overlap. With none, everything is selected."""

    def __init__(self, regions: Sequence[Region]) -> None:
        self.is_everything = not regions
        self._spans: dict[str, list[Region]] = {}
        self._unmatched: dict[str, list[Region]] = {}  # the one that starts first is last
        self._empty: list[Region] = []
        for region in sorted(set(regions), key=lambda region: (region.start, _end(region))):
            self._unmatched.setdefault(region.chrom, []).append(region)
            spans = self._spans.setdefault(region.chrom, [])
            if spans and region.start <= _end(spans[-1]) + 1:
                spans[-1] = replace(spans[-1], end=max(_end(spans[-1]), _end(region)))
            else:
                spans.append(region)
        for waiting in self._unmatched.values():
            waiting.reverse()

    def spans(self, chrom: str) -> list[tuple[int, int]]:
        """The first and last positions of a chromosome's stretches, in order and apart."""
        found = self._spans.get(chrom, [])
        return [(max(s.start, 1), _end(s)) for s in found if max(s.start, 1) <= _end(s)]

    def holds(self, chrom: str, pos: int) -> bool:
        if self.is_everything:
            return True
        spans = self._spans.get(chrom, [])
        place = bisect_right(spans, pos, key=lambda span: span.start)
        return place > 0 and pos <= _end(spans[place - 1])

    def note_variant(self, chrom: str, pos: int) -> None:
        """To be told of each variant that is read, in order."""
        waiting = self._unmatched.get(chrom)
        while waiting and waiting[-1].start <= pos:
            region = waiting.pop()
            if _end(region) < pos:
                self._empty.append(region)

    def empty_regions(self) -> list[Region]:
        never_reached = (reversed(waiting) for waiting in self._unmatched.values())
        return [*self._empty, *chain.from_iterable(never_reached)]


def _end(region: Region) -> int:
    return MAX_POSITION if region.end is None else min(region.end, MAX_POSITION)
