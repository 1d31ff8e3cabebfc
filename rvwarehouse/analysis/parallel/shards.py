"""Shards of a scan. Each is one stretch of its rows, so that joined in order they are the whole."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from rvwarehouse.errors import UsageError
from rvwarehouse.store.studies import Study


@dataclass(frozen=True)
class Portion:
    """A stretch of one trait's groups, as fractions of their work."""

    studies: Sequence[Study]
    start: Fraction
    stop: Fraction

    @property
    def work(self) -> float:
        return float(len(self.studies) * (self.stop - self.start))


@dataclass(frozen=True)
class Shard:
    number: int
    count: int

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", str(text))
        if not (match and 1 <= int(match[1]) <= int(match[2])):
            raise UsageError(f"--shard takes I/N with I from 1 to N, such as 3/20, not '{text}'.")
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.number}/{self.count}"

    def portions(self, traits: Sequence[Sequence[Study]]) -> Iterator[Portion]:
        """A trait weighs as much as its studies. In exact fractions, so that neighbours agree."""
        width = Fraction(sum(map(len, traits)), self.count)
        start = width * (self.number - 1)
        for studies in traits:
            low = max(start / len(studies), Fraction(0))
            high = min((start + width) / len(studies), Fraction(1))
            if low < high:
                yield Portion(studies, low, high)
            start -= len(studies)


WHOLE = Shard(1, 1)
