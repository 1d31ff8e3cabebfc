"""What a case gives back: numbers with their limits, tables and figures."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Check:
    """A number that must lie within its limits. NaN never does."""

    name: str
    value: float
    least: float = -math.inf
    most: float = math.inf

    @property
    def passed(self) -> bool:
        return bool(self.least <= self.value <= self.most)

    @property
    def limit(self) -> str:
        if math.isinf(self.most):
            return f"at least {self.least:g}"
        if math.isinf(self.least):
            return f"at most {self.most:g}"
        return f"{self.least:g} to {self.most:g}"


@dataclass(frozen=True)
class Report:
    replicates: str
    checks: Sequence[Check]
    table: str = ""
    figure: Figure | None = None

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def markdown(self) -> str:
        rows = [
            (check.name, f"{check.value:.5g}", check.limit, "pass" if check.passed else "FAILED")
            for check in self.checks
        ]
        parts = self.replicates, self.table, table(("Check", "Value", "Limit", "Verdict"), rows)
        return "\n\n".join(part for part in parts if part)


class SkippedError(Exception):
    """A case lacks its input."""


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def r_squared(x: ArrayLike, y: ArrayLike) -> float:
    return float(np.corrcoef(x, y)[0, 1] ** 2)
