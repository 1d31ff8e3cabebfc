"""Gather what the report of a run shows, and write it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from rvwarehouse.analysis import significance
from rvwarehouse.analysis.runs.provenance import SavedRun
from rvwarehouse.errors import RvwError
from rvwarehouse.formats.atomic import atomic_path
from rvwarehouse.report.html import BEST_VARIANTS, methods, packing, page, pictures
from rvwarehouse.report.html.details import Detail, details_of
from rvwarehouse.report.prose import noun_of
from rvwarehouse.report.qc import check_studies
from rvwarehouse.store.runs import Record
from rvwarehouse.store.session import Session

_LISTED = 50  # hits at the top of the page, unless more have details
_HIT_COLUMNS = (
    "trait", "variant", "rsid", "gene", "consequence", "mlog10p", "test", "mask", "max_maf",
    "n_variants", "maf", "mac", "n", "maf_cutoff", "beta", "se", "odds_ratio", "condition", "note",
)  # fmt: skip


@dataclass(frozen=True)
class Report:
    """A written report. A hit is a group or variant in one trait."""

    path: Path
    bytes: int
    n_hits: int
    n_detailed: int
    n_flags: int
    warnings: list[str]


@dataclass(frozen=True)
class _Checks:
    studies: pl.DataFrame = field(default_factory=pl.DataFrame)
    flags: pl.DataFrame = field(default_factory=pl.DataFrame)
    failure: str | None = None


def write_report(
    session: Session, run: SavedRun, out: Path, n_details: int, n_rows: int | None
) -> Report:
    record, rows = run.record, run.rows
    unit, noun = significance.unit_of(rows), _noun(session, record)
    passed = _best_first(significance.hits(rows.with_row_index("row")))
    hits = passed.unique(["trait", unit], keep="first", maintain_order=True)
    listed = hits.head(max(_LISTED, n_details))
    held = _held(rows, n_rows or (BEST_VARIANTS if record.kind == "single" else rows.height))
    with atomic_path(out) as path, session.branch(**record.qc_limits()) as as_run:
        path.touch()  # so that a path that cannot be written is reported before the drawing
        details = details_of(as_run, record, hits.head(n_details))
        checks = _checks(as_run, record)
        html = page.render(
            record=record,
            changed=run.changed,
            unit=unit,
            noun=noun,
            n_rows=rows.height,
            n_held=held.height,
            n_hits=hits.height,
            listed=_filled(listed.select(name for name in _HIT_COLUMNS if name in listed)),
            traits=_thresholds(rows),
            plots=pictures.overview(as_run, rows),
            details=details,
            qc=checks,
            methods=methods.paragraph(record, rows, noun),
            data=packing.packed(_for_script(held, passed, listed, details)),
        ).encode()
        path.write_bytes(html)
    failed = [detail.caption for detail in details if detail.rows.is_empty()]
    warnings = _warnings(run, checks) + failed
    detailed = len(details) - len(failed)
    return Report(out, len(html), hits.height, detailed, checks.flags.height, warnings)


def _noun(session: Session, record: Record) -> str:
    """What one test is of. A mask may hold other groups than genes."""
    noun = noun_of(record.kind, record.options)
    others = session.rows("select mask from internal.masks where kind in ('windows', 'gene sets')")
    if noun == "gene" and any((mask.name,) in others for mask in record.inputs_of("mask")):
        return "group"
    return noun


def _best_first(rows: pl.DataFrame) -> pl.DataFrame:
    depth = pl.col("mlog10p").fill_nan(None)
    return rows.sort(depth, descending=True, nulls_last=True, maintain_order=True)


def _held(rows: pl.DataFrame, limit: int) -> pl.DataFrame:
    """In the run's order, where neighbours are alike and so compress well."""
    return _best_first(rows.with_row_index("row")).head(limit).sort("row")


def _filled(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select(column.name for column in rows if column.null_count() < rows.height)


def _thresholds(rows: pl.DataFrame) -> list[dict[str, Any]]:
    unit = significance.unit_of(rows)
    return [
        {
            "name": trait,
            "tested": significance.tested(own)[unit].n_unique(),
            "threshold": significance.bonferroni(own),
        }
        for (trait,), own in rows.group_by("trait", maintain_order=True)
    ]


def _checks(session: Session, record: Record) -> _Checks:
    try:
        reports = [
            check_studies(session, [trait], [study.name for study in studies])
            for trait, studies in methods.studies_by_trait(record).items()
        ]
    except RvwError as error:
        return _Checks(failure=str(error))
    studies = pl.concat(report.studies for report in reports)
    return _Checks(_filled(studies), pl.concat(report.flags for report in reports))


def _for_script(
    held: pl.DataFrame, passed: pl.DataFrame, listed: pl.DataFrame, details: list[Detail]
) -> dict[str, Any]:
    unit = significance.unit_of(held)
    return {
        "unit": unit,
        "results": packing.table(held.drop("row")),
        "hits": held["row"].is_in(passed["row"].implode()).arg_true().to_list(),
        "listed": listed.select("trait", unit).rows(),
        "details": [
            {"trait": detail.trait, "unit": detail.unit, "rows": packing.table(detail.rows)}
            for detail in details
        ],
    }


def _warnings(run: SavedRun, checks: _Checks) -> list[str]:
    warnings = []
    if run.changed:
        warnings.append(
            f"The inputs of '{run.record.run}' have CHANGED since it was saved: "
            f"{'; '.join(run.changed)}. The report's details and checks may not match its "
            f"results. To bring it up to date, save it again: {run.record.command}"
        )
    if run.record.shard:
        warnings.append(
            f"'{run.record.run}' is only shard {run.record.shard}, so its thresholds count too "
            "few tests. Report the run that `rvw runs merge` makes."
        )
    if checks.failure:
        warnings.append(f"The checks across studies could not be made: {checks.failure}")
    return warnings
