"""What a bundle says of itself, in the key-value metadata of its Parquet footer."""

import json
import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rvwarehouse.errors import InputError
from rvwarehouse.formats.summary import StudyHeader
from rvwarehouse.version import __version__

# Raised only by a change that an older reader would misread. Optional additions leave it alone.
FORMAT_VERSION = 1

VERSION_KEY = b"rvwarehouse.bundle.version"
HEADER_KEY = b"rvwarehouse.bundle.header"
CHECKSUM_KEY = b"rvwarehouse.bundle.header_crc32"  # Parquet's own checksums leave out the footer


@dataclass(frozen=True)
class BundleHeader:
    study: StudyHeader
    trait: str | None
    n_variants: int
    rank: int | None  # loadings per variant; None for scores alone
    columns: Sequence[str]  # so that a damaged name is not taken for a column left out


def encode_header(header: BundleHeader) -> dict[bytes, bytes]:
    study = header.study
    fields = {
        "trait": header.trait,
        "trait_type": study.trait_type,
        "n": study.n,
        "n_cases": study.n_cases,
        "residual_mean": study.residual_mean,
        "residual_variance": study.residual_variance,
        "build": study.build,
        "program": study.program,
        "program_version": study.program_version,
        "n_variants": header.n_variants,
        "coverage": None if header.rank is None else "windows",
        "rank": header.rank,
        "columns": list(header.columns),
        "written_by": f"rvwarehouse {__version__}",
    }
    text = json.dumps(fields, allow_nan=False, default=lambda number: number.item()).encode()
    return {VERSION_KEY: b"%d" % FORMAT_VERSION, HEADER_KEY: text, CHECKSUM_KEY: checksum(text)}


def checksum(text: bytes) -> bytes:
    return b"%08x" % zlib.crc32(text)


def decode_header(path: Path, metadata: Mapping[bytes, bytes]) -> BundleHeader:
    _check_version(path, metadata.get(VERSION_KEY))
    fields = _parse(path, metadata)

    def field(name: str, is_valid: Callable[[Any], bool], *, required: bool = False) -> Any:
        value = fields.get(name)
        if value is None and required:
            raise InputError(path, f"the bundle's header has no {name}")
        if value is not None and not is_valid(value):
            raise InputError(path, f"the bundle's header has an impossible {name}: {value!r:.60}")
        return value

    n = field("n", _is_count, required=True)
    trait_type = field("trait_type", lambda x: x in ("quantitative", "binary"), required=True)
    study = StudyHeader(
        program=field("program", _is_text, required=True),
        program_version=field("program_version", _is_text),
        n=n,
        trait_type=trait_type,
        n_cases=field("n_cases", lambda x: trait_type == "binary" and _is_count(x) and x < n),
        residual_mean=field("residual_mean", _is_number),
        residual_variance=field("residual_variance", lambda x: _is_number(x) and x > 0),
        build=field("build", _is_text),
    )
    coverage = field("coverage", lambda x: x == "windows")
    return BundleHeader(
        study,
        trait=field("trait", _is_text),
        n_variants=field("n_variants", lambda x: type(x) is int, required=True),
        rank=field("rank", lambda x: coverage and _is_count(x), required=coverage is not None),
        columns=field(
            "columns", lambda x: type(x) is list and all(map(_is_text, x)), required=True
        ),
    )


def _check_version(path: Path, version: bytes | None) -> None:
    if version is None:
        raise InputError(path, "a Parquet file, but no bundle: its metadata has no format version")
    if not version.isdigit() or len(version) > 9 or int(version) < 1:
        raise InputError(path, "the bundle is corrupt: its format version is not a number from 1")
    if int(version) > FORMAT_VERSION:
        cause = f"the bundle has format version {int(version)}, and this release reads up to "
        raise InputError(path, f"{cause}{FORMAT_VERSION}. Upgrade rvwarehouse")


def _parse(path: Path, metadata: Mapping[bytes, bytes]) -> dict[str, object]:
    text = metadata.get(HEADER_KEY, b"")
    if metadata.get(CHECKSUM_KEY) != checksum(text):
        raise InputError(path, "the bundle is corrupt: its header fails its checksum")
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise InputError(path, "the bundle's header is not a JSON object")
    return fields


def _is_count(value: object) -> bool:
    return type(value) is int and 0 < value < 2**31


def _is_number(value: object) -> bool:
    if type(value) is int:
        return abs(value) < 2**63
    return type(value) is float and math.isfinite(value)


def _is_text(value: object) -> bool:
    return isinstance(value, str) and value.isprintable()
