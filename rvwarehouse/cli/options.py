"""The options that several commands share, each declared once."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rvwarehouse.errors import UsageError
from rvwarehouse.paths import is_file

if TYPE_CHECKING:
    from rvwarehouse.warehouse import Warehouse


class RowFormat(StrEnum):
    TABLE = "table"
    TSV = "tsv"
    CSV = "csv"
    JSON = "json"


DEFAULT_DB = Path("warehouse.duckdb")
Several = list[str] | None
# The running command's --out, which must not be a file that its warehouse was loaded from.
named_output: ContextVar[Path | None] = ContextVar("named_output", default=None)

Db = Annotated[Path, typer.Option(envvar="RVW_DB", metavar="PATH", help="The warehouse.")]
Format = Annotated[
    RowFormat | None, typer.Option(help="Default: table on a terminal, tsv in a pipe.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Write to a .tsv, .csv, .json or .parquet file; .gz too."),
]
AllowFiles = Annotated[
    bool, typer.Option("--allow-files", help="Trust the warehouse, and SQL, with other files.")
]
Replace = Annotated[bool, typer.Option("--replace", help="Replace what has the same name.")]
Gene = Annotated[Several, typer.Option(metavar="GENE", help="Genes, by symbol or Ensembl ID.")]
Region = Annotated[
    Several, typer.Option(metavar="CHROM:START-END", help="The variants of a region.")
]
Variants = Annotated[
    Several, typer.Option(metavar="VARIANT", help="Variants, rsIDs, or a file of them.")
]
Trait = Annotated[Several, typer.Option(metavar="TRAIT", help="Default: every trait.")]
Study = Annotated[Several, typer.Option(metavar="STUDY", help="Pool only these studies.")]
MinCallRate = Annotated[
    float | None, typer.Option(metavar="RATE", help="QC limit for this run; see `rvw config`.")
]
MinHweP = Annotated[
    float | None, typer.Option(metavar="P", help="QC limit for this run; see `rvw config`.")
]


def _bound_libraries(threads: int | None) -> int | None:
    """polars and Arrow size their thread pools once, from the environment."""
    if threads is not None and "polars" not in sys.modules:
        pools = ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "ARROW_IO_THREADS")
        os.environ.update(dict.fromkeys(pools, str(threads)))
    return threads


Threads = Annotated[
    int | None,
    typer.Option(
        min=1,
        metavar="N",
        envvar="RVW_THREADS",
        callback=_bound_libraries,
        help="Cores to use. Default: all that this process is allowed.",
    ),
]
Memory = Annotated[
    str | None,
    typer.Option(
        metavar="SIZE",
        envvar="RVW_MEMORY",
        help="Memory to stay within, as 2GB. Default: all that this process is allowed.",
    ),
]


@contextmanager
def warehouse(
    db: Path, *, allow_files: bool = False, threads: int | None = None, memory: str | None = None
) -> Iterator["Warehouse"]:
    """A command that has no --threads or --memory still heeds their variables."""
    from rvwarehouse.api.base import refuse_loaded_file
    from rvwarehouse.warehouse import Warehouse

    if threads is None and (text := os.environ.get("RVW_THREADS")):
        if not text.strip().isdecimal():
            raise UsageError(f"RVW_THREADS must be a whole number of 1 or more, not '{text}'.")
        threads = int(text)
    memory = memory or os.environ.get("RVW_MEMORY") or None
    with Warehouse(db, allow_files=allow_files, threads=threads, memory=memory) as wh:
        if (out := named_output.get()) and is_file(out):
            refuse_loaded_file(wh, out)
        yield wh


def split(values: Iterable[str] | None) -> list[str] | None:
    """Options that take several values take them repeated or comma-separated."""
    if not values:
        return None
    return [item.strip() for value in values for item in value.split(",") if item.strip()]


def split_numbers(option: str, values: Iterable[str] | None) -> list[float] | None:
    numbers = []
    for item in split(values) or ():
        try:
            numbers.append(float(item))
        except ValueError:
            raise UsageError(f"{option} takes numbers, such as 0.01, not '{item}'.") from None
    return numbers or None


def split_regions(values: Iterable[str] | None) -> list[str] | None:
    """As `split`, but the commas of 19:11,200,000-11,250,000 stay."""
    return split([re.sub(r",(?=\d{3}(?![\d:]))", "", value) for value in values or ()])


def split_variants(values: Iterable[str]) -> list[str]:
    """As `split`, but a file whose name holds a comma is one file."""
    return [
        item for value in values for item in ([value] if is_file(value) else split([value]) or ())
    ]


def split_paths(values: Iterable[Path]) -> list[Path]:
    """As `split`, but a file whose name holds a comma is one file."""
    return [
        Path(item)
        for value in values
        for item in ([value] if value.exists() else str(value).split(","))
    ]
