"""The record of a run, and what has changed since it was made."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from rvwarehouse.analysis.requests import Selection, several
from rvwarehouse.analysis.runs import run_options
from rvwarehouse.analysis.weighting import columns_of, known_weights
from rvwarehouse.errors import InputError
from rvwarehouse.store import run_inputs, runs, studies
from rvwarehouse.store.fetch import lookup
from rvwarehouse.store.masks import user_masks
from rvwarehouse.store.runs import Input, Kind, Record
from rvwarehouse.store.session import Session, now
from rvwarehouse.version import __version__

Pair = tuple[Input | None, Input | None]


@dataclass(frozen=True)
class SavedRun:
    """A run's record and rows, and which of its inputs have changed since."""

    record: Record
    rows: pl.DataFrame
    changed: list[str]


def record_of(session: Session, name: str, kind: Kind, request: Selection) -> Record:
    """Take this before the scan and on its connection, so that it tells what the scan reads."""
    options = run_options.options_of(request)
    with session.branch(**request.qc_limits()) as branch:
        limits = run_inputs.qc_limits(branch)
        traits = studies.by_trait(branch, several(request.trait), several(request.study))
        named = several(options.get("mask"))
        by_gene = kind == "test" and all(
            options[x] is None for x in ("region", "variants", "window")
        )
        chosen = user_masks.choose(branch, named) if named or by_gene else []
        typed = [text for texts in _variant_options(options).values() for text in texts]
        files = run_inputs.of_files(typed)
        lookup.with_files_read([file.name for file in files])  # to refuse a bad one by its line
        inputs = _stored_inputs(branch, kind, options, list(traits), chosen, files)
    return Record(
        run=name,
        kind=kind,
        saved_at=now(),
        version=__version__,
        command=run_options.command_line(kind, request, limits),
        options=options,
        min_call_rate=limits["min_call_rate"],
        min_hwe_p=limits["min_hwe_p"],
        seed=options.get("seed"),
        inputs=[*inputs, *files],
        shard=run_options.shard_of(request),
    )


def show(session: Session, name: str) -> SavedRun:
    record = runs.read_record(session, name)
    return SavedRun(record, runs.read_rows(session, name), changes_since(session, record))


def listing(session: Session) -> pl.DataFrame:
    held = runs.listing(session)
    records = [runs.read_record(session, name) for name in held["run"]]
    changed = ["; ".join(changes_since(session, record)) or None for record in records]
    return held.with_columns(
        changed=pl.Series(changed, dtype=pl.String),
        command=pl.Series([record.command for record in records], dtype=pl.String),
    )


def changes_since(session: Session, record: Record) -> list[str]:
    """A phrase for each input that is not as the run read it."""
    traits = several(study.trait or "" for study in record.inputs_of("study"))
    used = [mask.name for mask in record.inputs_of("mask")]
    files = record.inputs_of("file")
    with session.branch(**record.qc_limits()) as branch:
        current = _stored_inputs(branch, record.kind, record.options, traits, used, files)
    pairs = list(differing([item for item in record.inputs if item.kind != "file"], current))
    # A new source matters only if it has moved some variant in or out.
    if not any(old and old.kind in ("mask", "selection") for old, _ in pairs):
        pairs = [(old, new) for old, new in pairs if old or (new and new.kind == "study")]
    limits = [
        f"{name} changed from {record.qc_limits()[name]:g} to {value:g}"
        for name, value in run_inputs.qc_limits(session).items()
        if record.options.get(name) is None and value != record.qc_limits()[name]
    ]
    edits = [f"file '{path}' edited" for path in edited_files(record)]
    return [*(_phrase(*pair) for pair in pairs), *limits, *edits]


def edited_files(record: Record) -> list[str]:
    """A file that is gone has not changed: the record holds what it listed."""
    edited = []
    for file in record.inputs_of("file"):
        try:
            if any(x.definition != file.definition for x in run_inputs.of_files([file.name])):
                edited.append(file.name)
        except (InputError, OSError):
            edited.append(file.name)
    return edited


def differing(first: Sequence[Input], second: Sequence[Input]) -> Iterator[Pair]:
    """The inputs that only one side has, or that the two have in different states."""
    a, b = ({label(item): item for item in side} for side in (first, second))
    for key in a | b:
        old, new = a.get(key), b.get(key)
        if not (old and new) or (old.definition, old.checksums) != (new.definition, new.checksums):
            yield old, new


def differing_options(a: Record, b: Record) -> Iterator[tuple[str, str | None, str | None]]:
    """The version and each flag in which two runs differ, with its value in either."""
    if a.version != b.version:
        yield "version", a.version, b.version
    options_a, options_b = ({**record.options, **record.qc_limits()} for record in (a, b))
    for name in options_a | options_b:
        old, new = (
            run_options.as_typed(options_a.get(name)),
            run_options.as_typed(options_b.get(name)),
        )
        if old != new:
            yield run_options.flag(name), old or None, new or None


def label(item: Input) -> str:
    if item.kind == "selection":
        return f"variants of {run_options.flag(item.name)}"
    return f"{item.kind} '{item.name}'" + (f" ({item.trait})" if item.trait else "")


def _phrase(old: Input | None, new: Input | None) -> str:
    if old is None or new is None:
        return " ".join(label(x) for x in (old, new) if x) + (" removed" if old else " added")
    if old.kind == "mask":
        redefined = old.definition != new.definition or old.paths
        return f"{label(old)} {'redefined' if redefined else 'has other members or weights'}"
    return f"{label(old)} {'changed' if old.kind == 'selection' else 'replaced'}"


def _stored_inputs(
    session: Session,
    kind: Kind,
    options: Mapping[str, Any],
    traits: Sequence[str],
    mask_names: Sequence[str],
    files: Sequence[Input],
) -> list[Input]:
    listed = {file.name: (file.definition or "").split() for file in files}
    typed = {
        option: [name for text in texts for name in listed.get(text, [text])]
        for option, texts in _variant_options(options).items()
    }
    genes = several(options.get("gene")) if kind == "single" or options.get("window") else []
    columns = columns_of(map(known_weights, several(options.get("weights"))))
    sets = [Path(path) for path in several(options.get("gene_sets")) if Path(path).is_file()]
    used_masks = run_inputs.of_masks(session, mask_names, traits)
    return [
        *run_inputs.of_studies(session, traits, several(options.get("study"))),
        *run_inputs.of_sources(session, used_masks, for_genes=bool(genes), columns=columns),
        *map(run_inputs.of_gene_sets, sets),
        *used_masks,
        *run_inputs.of_rsids(session, typed),
        *([run_inputs.of_genes(session, genes)] if genes else []),
    ]


def _variant_options(options: Mapping[str, Any]) -> dict[str, list[str]]:
    return {
        name: [text for text in several(options.get(name)) if text.lower() != "auto"]
        for name in run_options.VARIANT_OPTIONS
    }
