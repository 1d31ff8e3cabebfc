"""What a scan says on stderr when it ends."""

import shutil
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from rvwarehouse.cli.messages import say
from rvwarehouse.wording import counted, first_few

if TYPE_CHECKING:
    import polars as pl

    from rvwarehouse.analysis.showing import Summary

_FEWEST_FOR_A_MEDIAN = 100
_GLUE = "\N{NO-BREAK SPACE}"  # keeps a test and its value on one line


class ScanSummary:
    """Gathers its lines as the rows pass, to say them once the rows are printed."""

    def __init__(self, kind: str, options: Mapping[str, object]) -> None:
        self._kind, self._options = kind, options
        self._lines: list[str] = []

    def watching(
        self, frames: "Iterable[pl.DataFrame]", *, with_control: bool = False
    ) -> "Iterator[pl.DataFrame]":
        from rvwarehouse.analysis.showing import summarised

        return summarised(frames, lambda found: self._add(found, with_control))

    def say(self) -> None:
        width = shutil.get_terminal_size().columns
        for line in self._lines:
            wrapped = textwrap.fill(line, width, subsequent_indent="    ", break_on_hyphens=False)
            say(wrapped.replace(_GLUE, " "))

    def _add(self, found: "Summary", with_control: bool) -> None:
        from rvwarehouse.report.prose import noun_of

        noun = noun_of(self._kind, self._options)
        if not found.n_tested:
            self._lines.append(f"{found.trait}: no {noun} could be tested.")
            return
        named = first_few(found.hits)
        hits = f"{counted(len(found.hits), 'hit')}: {named}" if found.hits else "no hit"
        tested = counted(found.n_tested, noun)
        self._lines.append(
            f"{found.trait}: {tested} tested, threshold {found.threshold:.2g}, {hits}"
        )
        if with_control:
            each = (f"{test}{_GLUE}{value:.2f}" for test, value in found.genomic_control.items())
            rough = " (rough: few tested)" * (found.n_tested < _FEWEST_FOR_A_MEDIAN)
            self._lines.append(f"  genomic control{rough}: {', '.join(each)}")
