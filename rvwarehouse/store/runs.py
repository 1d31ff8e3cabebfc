"""Saved runs: a record and its rows, in and out. The caller holds the transaction."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any, Literal

import polars as pl

from rvwarehouse.errors import UsageError, WarehouseError
from rvwarehouse.store import names, remembered, run_files, views
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name

Kind = Literal["test", "single"]
_RESERVED_COLUMNS = ("run", "rowid")
ROWS_AT_ONCE = 122_880  # a row group of DuckDB


@dataclass(frozen=True)
class Input:
    """Something that a run read. It has changed if its definition or its checksums have."""

    kind: Literal[
        "study", "annotation source", "source order", "mask", "gene sets", "file", "selection"
    ]
    name: str
    trait: str | None = None
    definition: str | None = None
    checksums: Sequence[str] = ()
    paths: Sequence[str] = ()


@dataclass(frozen=True)
class Record:
    """How a run was made."""

    run: str
    kind: Kind
    saved_at: datetime  # UTC
    version: str
    command: str
    options: Mapping[str, Any]  # the keyword arguments that repeat it
    min_call_rate: float
    min_hwe_p: float
    seed: int | None
    inputs: Sequence[Input]
    shard: str | None = None  # I/N, if the rows are only that part of the analysis

    def qc_limits(self) -> dict[str, float]:
        return {"min_call_rate": self.min_call_rate, "min_hwe_p": self.min_hwe_p}

    def inputs_of(self, kind: str) -> list[Input]:
        return [item for item in self.inputs if item.kind == kind]


def run_ids(session: Session) -> dict[str, int]:
    """By name, oldest first."""
    return dict(session.rows("select run, run_id from internal.runs order by run_id"))


def check_name(session: Session, name: str, replace: bool) -> None:
    known = run_ids(session)
    names.check_new("run", name, known)
    if name in known and not replace:
        raise WarehouseError(f"The run '{name}' exists. Give --replace, or another name.")


def save(
    session: Session, record: Record, frames: Iterable[pl.DataFrame], *, replace: bool = False
) -> None:
    """Write a run from one or more frames of one schema, holding one at a time."""
    check_name(session, record.run, replace)
    run_id = session.next_id("runs", "run_id")
    if earlier := run_ids(session).get(record.run):
        _delete(session, earlier)
    n_rows = _write_rows(session, f"internal.run_{run_id}", frames)
    options = {**record.options, **({"shard": record.shard} if record.shard else {})}
    fields = vars(record) | {"options": json.dumps(options, ensure_ascii=False)}
    del fields["inputs"], fields["shard"]
    session.insert("runs", run_id=run_id, n_rows=n_rows, **fields)
    if record.inputs:
        inputs = pl.DataFrame(map(asdict, record.inputs), infer_schema_length=None)
        session.append("run_inputs", inputs.with_row_index("position").with_columns(run_id=run_id))
    for item in record.inputs:
        if item.kind in run_files.INPUT_KINDS:
            run_files.vouch_if_read(session, item.name, list(item.checksums))
    views.rebuild_results(session)


def read_record(session: Session, name: str) -> Record:
    run_id = _find(session, name)
    fields = session.frame(
        "select * exclude (run_id, n_rows) from internal.runs where run_id = $id", id=run_id
    ).row(0, named=True)
    inputs = session.rows(
        "select kind, name, trait, definition, checksums, paths from internal.run_inputs "
        "where run_id = $id order by position",
        id=run_id,
    )
    fields["options"] = run_files.safe_options(session, json.loads(fields["options"]))
    fields["shard"] = fields["options"].pop("shard", None)
    fields["inputs"] = [
        Input(
            kind,
            remembered.defused(session, str(name)) if kind in run_files.INPUT_KINDS else name,
            trait,
            definition,
            tuple(checksums),
            tuple(paths),
        )
        for kind, name, trait, definition, checksums, paths in inputs
    ]
    return Record(**fields)


def read_rows(session: Session, name: str, columns: Sequence[str] | None = None) -> pl.DataFrame:
    """The rows as they were saved. With `columns`, those of them that the run has."""
    table = f"internal.run_{_find(session, name)}"
    held = views.column_names(session, table)
    chosen = held if columns is None else [column for column in columns if column in held]
    rows = session.frame(f"select {', '.join(map(quote_name, chosen))} from {table} order by rowid")
    return run_files.safe_rows(session, rows)


def iter_rows(session: Session, name: str) -> Iterator[pl.DataFrame]:
    """The rows as they were saved, in one or more frames."""
    table = f"internal.run_{_find(session, name)}"
    last = session.value(f"select coalesce(max(rowid), 0) from {table}")
    for start in range(0, last + 1, ROWS_AT_ONCE):
        stretch = f"rowid between {start} and {start + ROWS_AT_ONCE - 1}"
        yield session.frame(f"from {table} where {stretch} order by rowid")


def drop(session: Session, name: str) -> None:
    _delete(session, _find(session, name))
    views.rebuild_results(session)


def listing(session: Session) -> pl.DataFrame:
    return session.frame("select run, kind, saved_at, n_rows from internal.runs order by run_id")


def _find(session: Session, name: str) -> int:
    known = run_ids(session)
    return int(known[names.resolve_one("run", name, known)])


def _write_rows(session: Session, table: str, frames: Iterable[pl.DataFrame]) -> int:
    schema, n_rows = None, 0
    for frame in frames:
        if schema is None:
            schema = frame.schema
            _check_columns(frame.columns)
            session.run(f"create table {table} as from frame limit 0", frame=frame.clear())
        if frame.schema != schema:
            raise UsageError("The frames of one run must have the same columns and types.")
        session.insert_frame(table, frame)
        n_rows += frame.height
    if schema is None:
        raise UsageError("A run needs at least one frame, which may be empty.")
    return n_rows


def _check_columns(columns: Sequence[str]) -> None:
    """DuckDB would rename a column that clashes, whatever its case."""
    taken = set(_RESERVED_COLUMNS)
    for column in columns:
        if column.lower() in taken:
            raise UsageError(f"A run cannot have a column '{column}': that name is taken.")
        taken.add(column.lower())


def _delete(session: Session, run_id: int) -> None:
    session.run(f"drop table internal.run_{run_id}")
    for table in ("run_inputs", "runs"):
        session.run(f"delete from internal.{table} where run_id = $id", id=run_id)
