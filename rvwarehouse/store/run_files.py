"""The places where a saved run can name a file, which listings and reports would then open."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from rvwarehouse.formats.checksums import sha256_of
from rvwarehouse.store import remembered
from rvwarehouse.store.session import Session

INPUT_KINDS = ("file", "gene sets")
_FILE_OPTIONS = ("variants", "condition", "gene_sets")
# No record that we write has these. A report that repeats the run would act on them.
_ACTING_OPTIONS = ("save", "replace", "client")
_VARIANT_COLUMNS = ("variant", "condition")
_VARIANTS = r"^(\w+:\d+:\w+:\w+,?)+$"


def vouch_if_read(session: Session, path: str, checksums: list[str]) -> None:
    """A record that is merged from shards may be anyone's, so its word is not enough."""
    with suppress(OSError):
        if Path(path).is_file() and checksums == [sha256_of(Path(path))]:
            remembered.vouch_for(session, [path])


def safe_options(session: Session, options: Mapping[str, Any]) -> dict[str, Any]:
    safe = {name: value for name, value in options.items() if name not in _ACTING_OPTIONS}
    for name in _FILE_OPTIONS:
        if isinstance(value := safe.get(name), list):
            safe[name] = [remembered.defused(session, str(text)) for text in value]
        elif value is not None:
            safe[name] = remembered.defused(session, str(value))
    return safe


def safe_rows(session: Session, rows: pl.DataFrame) -> pl.DataFrame:
    """A report looks up the variants of its hits, and a file's name may stand for variants."""
    for name in _VARIANT_COLUMNS:
        if name not in rows:
            continue
        if rows[name].dtype.is_nested():
            rows = rows.with_columns(pl.lit(None, pl.String).alias(name))
        texts = rows[name].cast(pl.String)
        changed = {}
        for text in texts.filter(~texts.str.contains(_VARIANTS)).unique():
            parts = ",".join(remembered.defused(session, part) for part in text.split(","))
            if (safe := remembered.defused(session, parts)) != text:
                changed[text] = safe
        if changed:
            rows = rows.with_columns(texts.replace(changed))
    return rows
