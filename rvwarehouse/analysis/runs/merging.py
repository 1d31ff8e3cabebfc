"""Join shards into the run that they were cut from."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

import polars as pl
import pyarrow as pa

from rvwarehouse.analysis.parallel.shards import Shard
from rvwarehouse.analysis.runs import provenance, saving, shard_files
from rvwarehouse.errors import InputError, RvwError, UsageError
from rvwarehouse.formats.parquet_rows import parquet_frames
from rvwarehouse.paths import is_file
from rvwarehouse.store import names, runs
from rvwarehouse.store.handle import Handle
from rvwarehouse.store.session import now
from rvwarehouse.wording import first_few


class MergeError(RvwError):
    """Shards that do not make one whole run."""


@dataclass(frozen=True)
class _Piece:
    source: str
    record: runs.Record
    rows: Callable[[], Iterable[pl.DataFrame]]

    @property
    def shard(self) -> Shard:
        if self.record.shard is None:
            raise MergeError(f"{self.source} is not a shard: it was made without --shard.")
        return Shard.parse(self.record.shard)


def merged(
    file: Handle, sources: Sequence[str], save: str | None, replacing: bool
) -> Iterator[pl.DataFrame]:
    """The rows of files and saved runs, checked before any is read."""
    if replacing and save is None:
        raise UsageError("--replace goes with --save.")
    if not sources:
        raise UsageError("Name the shards to merge: files, or saved runs.")
    # A pattern such as shards/* also finds the sidecars.
    sidecars = {shard_files.sidecar_of(Path(text)) for text in sources if is_file(text)}
    pieces = [_piece(file, text) for text in sources if Path(text) not in sidecars]
    pieces.sort(key=lambda piece: piece.shard.number)
    _check_alike(pieces)
    _check_complete(pieces)
    frames = (frame for piece in pieces for frame in piece.rows())
    if save is None:
        return frames
    saving.check_can_save(file, save, replacing)
    first = pieces[0].record
    command = first.command.removesuffix(f" --shard {first.shard}")
    record = replace(first, run=save, saved_at=now(), command=command, shard=None)
    return saving.saved(file, record, frames, replacing)


def _piece(file: Handle, source: str) -> _Piece:
    if is_file(source):
        record, rows = shard_files.read(Path(source))
        return _Piece(source, record, partial(_file_rows, rows))
    known = runs.run_ids(file.reader()) if file.path.exists() else {}
    if source.casefold() not in map(str.casefold, known):
        raise MergeError(f"'{source}' is neither a file nor a run saved in {file.path}.")
    name = names.resolve_one("run", source, known)
    record = runs.read_record(file.reader(), name)
    return _Piece(f"run '{name}'", record, lambda: runs.iter_rows(file.reader(), name))


def _file_rows(path: Path) -> Generator[pl.DataFrame, None, None]:
    try:
        yield from parquet_frames(path, runs.ROWS_AT_ONCE)
    except (pa.ArrowException, OSError) as error:
        raise InputError(path, f"its rows cannot be read: {error}") from error


def _check_alike(pieces: Sequence[_Piece]) -> None:
    first = pieces[0]
    for piece in pieces[1:]:
        if piece.shard.count != first.shard.count:
            raise MergeError(
                f"{first.source} is shard {first.shard} and {piece.source} is shard "
                f"{piece.shard}: they are from different divisions of the work."
            )
        if found := list(islice(_differences(first.record, piece.record), 5)):
            raise MergeError(
                f"{first.source} and {piece.source} are not shards of one run. "
                f"They differ in {'; '.join(found)}."
            )


def _differences(a: runs.Record, b: runs.Record) -> Iterator[str]:
    for what, old, new in provenance.differing_options(a, b):
        yield f"{what} ({old or 'none'} and {new or 'none'})"
    for pair in provenance.differing(a.inputs, b.inputs):
        yield next(provenance.label(item) for item in pair if item)


def _check_complete(pieces: Sequence[_Piece]) -> None:
    seen: dict[int, str] = {}
    for piece in pieces:
        if earlier := seen.get(piece.shard.number):
            raise MergeError(f"Shard {piece.shard} is given twice: {earlier} and {piece.source}.")
        seen[piece.shard.number] = piece.source
    count = pieces[0].shard.count
    missing = (str(number) for number in range(1, count + 1) if number not in seen)
    if shown := first_few(missing, 20):
        raise MergeError(f"Missing {count - len(seen)} of {count} shards: {shown}")
