"""Single variants of a binary trait: corrected p-values, counts of cases, and odds ratios."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from rvwarehouse.analysis.binary import SADDLEPOINT, Tally
from rvwarehouse.analysis.columns import Columns
from rvwarehouse.analysis.notes import join_notes
from rvwarehouse.analysis.odds_ratios import effects
from rvwarehouse.analysis.results import with_p_values
from rvwarehouse.arrays import Flags, Floats, Index
from rvwarehouse.stats.batching import slices
from rvwarehouse.stats.binary.normalising import variant_z
from rvwarehouse.stats.tails.normal import normal_log_p
from rvwarehouse.store.fetch.panel import fetch_scores
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

COLUMNS = pl.Schema(
    {
        "p_method": pl.String,
        "cases": pl.Int64,
        "controls": pl.Int64,
        **dict.fromkeys(("ac_cases", "ac_controls"), pl.Float64),
        **dict.fromkeys(("odds_ratio", "or_lower", "or_upper"), pl.Float64),
        "note": pl.String,
    }
)


def described(
    session: Session, studies: Sequence[Study], rows: pl.DataFrame, spa: str, *, conditioned: bool
) -> pl.DataFrame:
    """The rows with their tests made afresh, and with `binary_note` for a note.

    If they are `conditioned`, they have been tested, and their own `u`, `v` and `log_p` stand.
    """
    found = Columns(rows.height, ("log_p",), ("binary_note", "odds_note"))
    for part, tally, major, u, v in _tallies(session, studies, rows, spa, conditioned):
        sign = np.where(major, -1.0, 1.0)
        informed = np.where(v > 0, v, np.nan)
        columns = {"u": u * sign + 0, "v": v, "beta": u / informed, "se": informed**-0.5}
        columns["log_p"] = (
            rows["log_p"][part].to_numpy() if conditioned else normal_log_p(_z(tally, u, v))
        )
        after = (u[:, None], v[:, None]) if conditioned else None
        columns |= tally.describe()
        columns |= effects(tally, np.arange(len(u)), np.sign(v[:, None]), conditioned=after)
        method = np.array(SADDLEPOINT if tally.corrected else "normal", object)
        columns["p_method"] = np.where(v > 0, method, np.array(None))
        found.put(part, _on_alt(columns, tally, major))
    rows = with_p_values(rows.with_columns(found.series()))
    return rows.with_columns(binary_note=join_notes("binary_note", "odds_note")).drop(
        "log_p", "odds_note"
    )


def corrected_z(
    session: Session, studies: Sequence[Study], rows: pl.DataFrame, spa: str
) -> pl.Series:
    z = np.empty(rows.height)
    for part, tally, major, u, v in _tallies(session, studies, rows, spa, conditioned=False):
        z[part] = _z(tally, u, v) * np.where(major, -1, 1)
    return pl.Series("z", z)


def _tallies(
    session: Session, studies: Sequence[Study], rows: pl.DataFrame, spa: str, conditioned: bool
) -> Iterator[tuple[Index, Tally, Flags, Floats, Floats]]:
    """Runs of rows, each as a group of one, with the pooled score of the minor allele."""
    for part in slices(rows.height, len(studies)):
        ids = rows["variant_id"][part].to_numpy()
        panel = fetch_scores(session, studies, ids, spa=spa)
        index = panel.locate(ids)
        major = 2 * panel.ac[:, index].sum(axis=0) > panel.an[:, index].sum(axis=0)
        tally = Tally.of(panel, index[:, None], panel.an[:, index, None] > 0, major[:, None])
        u, v = panel.u[:, index].sum(axis=0), panel.v[:, index].sum(axis=0)
        if conditioned:
            u, v = rows["u"][part].to_numpy(), rows["v"][part].to_numpy()
        yield part.start + np.arange(len(ids)), tally, major, np.where(major, -u, u), v


def _z(tally: Tally, u: Floats, v: Floats) -> Floats:
    return variant_z(u[:, None], v[:, None], tally.carriers())[:, 0]


def _on_alt(columns: dict[str, Any], tally: Tally, major: Flags) -> dict[str, Any]:
    counts = tally.counts
    for whom, share in (("cases", counts.risk), ("controls", 1 - counts.risk)):
        minor, alleles = columns.pop(f"mac_{whom}"), 2 * (counts.people * share).sum(axis=(0, 2))
        columns[f"ac_{whom}"] = np.where(major, (alleles - minor).round(8), minor)
    with np.errstate(divide="ignore"):
        turned = {
            "beta": -columns["beta"],
            "odds_ratio": 1 / columns["odds_ratio"],
            "or_lower": 1 / columns["or_upper"],
            "or_upper": 1 / columns["or_lower"],
        }
    return columns | {name: np.where(major, x, columns[name]) for name, x in turned.items()}
