"""A request as plain options, and as the command line that repeats it."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from rvwarehouse.analysis.requests import ScanRequest, Selection
from rvwarehouse.paths import is_file

# These take variants, rsIDs, or files of them.
VARIANT_OPTIONS = ("variants", "condition")
FILE_OPTIONS = (*VARIANT_OPTIONS, "gene_sets")
_NOT_OF_THE_ANALYSIS = ("save", "replace", "shard", "client", "wide", "significant")


def options_of(request: Selection) -> dict[str, Any]:
    """Every field in the types of JSON, with files named so that any folder finds them."""
    options = {
        field.name: _plain(getattr(request, field.name))
        for field in fields(request)
        if field.name not in _NOT_OF_THE_ANALYSIS
    }
    for name in FILE_OPTIONS:
        if isinstance(typed := options.get(name), list):
            options[name] = [_absolute(text) for text in typed]
        elif typed is not None:
            options[name] = _absolute(typed)
    return options


def command_line(kind: str, request: Selection, qc_limits: Mapping[str, float]) -> str:
    """Options at their defaults are left out. The QC limits are not: `rvw config` moves them."""
    defaults = {field.name: _plain(field.default) for field in fields(request)}
    words = ["rvw", kind]
    for name, value in (options_of(request) | dict(qc_limits)).items():
        if value is None or as_typed(value) == as_typed(defaults[name]):
            continue
        if isinstance(value, bool):
            words.append(flag(name if value else f"no_{name}"))
        elif value != []:
            words += [flag(name), as_typed(value)]
    if shard := shard_of(request):
        words += ["--shard", shard]
    return shlex.join(words)


def shard_of(request: Selection) -> str | None:
    return str(request.part()) if isinstance(request, ScanRequest) and request.shard else None


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def as_typed(value: Any) -> str:
    """An option's value as on a command line, where one value and a list of one are the same."""
    if isinstance(value, list):
        return ",".join(map(as_typed, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)


def _plain(value: object) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    return [_plain(item) for item in value] if isinstance(value, Iterable) else str(value)


def _absolute(text: str) -> str:
    names_file = text.lower() != "auto" and is_file(text)
    return str(Path(text).absolute()) if names_file else text
