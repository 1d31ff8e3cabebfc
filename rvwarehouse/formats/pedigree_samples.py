"""The people of a genotype or pedigree file."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError

_SEXES = {"1": 1, "M": 1, "MALE": 1, "2": 2, "F": 2, "FEMALE": 2}


def sample_frame(path: Path, lines: Sequence[int | None], **fields: Sequence[str]) -> pl.DataFrame:
    """`GenotypeFile.samples` from the text of `id`, and of any other columns that a file has."""
    seen = set()
    for name, line in zip(fields["id"], lines, strict=True):
        if name in seen:
            raise InputError(path, f"the sample ID '{name}' is repeated", line)
        seen.add(name)
    if not seen:
        raise InputError(path, "the file lists no samples")
    texts = pl.DataFrame(
        {name: fields.get(name) for name in ("id", "family", "father", "mother", "sex")},
        dict.fromkeys(("id", "family", "father", "mother", "sex"), pl.String),
    )
    return texts.with_columns(
        pl.col("family", "father", "mother").replace("0", None),
        pl.col("sex").str.to_uppercase().replace_strict(_SEXES, default=None, return_dtype=pl.Int8),
    )
