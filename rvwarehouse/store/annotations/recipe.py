"""The files and options of a source, which are remembered so that it can be read again."""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.checksums import sha256_of

TRANSCRIPTS = ("all", "canonical", "mane")

_INDEXES = (".tbi", ".csi", ".fai")
_HUGE = 64 << 20
_SAMPLES, _SAMPLE_BYTES = 64, 1 << 16


@dataclass(frozen=True)
class Recipe:
    files: tuple[str, ...]
    is_gene_model: bool = False  # the one file is a GFF, to be annotated from
    transcripts: str = "all"
    build: str | None = None
    fasta: str | None = None
    columns: tuple[str, ...] = ()

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        return cls(**fields | {name: tuple(fields[name]) for name in ("files", "columns")})

    def to_json(self) -> str:
        """With absolute paths, which hold from any folder."""
        fasta = self.fasta and str(Path(self.fasta).absolute())
        files = [str(Path(file).absolute()) for file in self.files]
        return json.dumps(asdict(self) | {"files": files, "fasta": fasta})

    @property
    def paths(self) -> list[Path]:
        return [Path(file).absolute() for file in (*self.files, self.fasta) if file]

    @property
    def default_name(self) -> str:
        return re.sub(r"\W+", "_", Path(self.files[0]).name.partition(".")[0]) or "annotations"

    def read(self) -> Iterator[AnnotationFile]:
        # Imported here, as every command loads this module and few need the readers.
        from rvwarehouse.formats.annotations.detection import read_annotations
        from rvwarehouse.formats.annotations.gene_model import annotate_from_gene_model

        fasta = Path(self.fasta) if self.fasta else None
        for path in map(Path, self.files):
            if self.is_gene_model and fasta:
                yield annotate_from_gene_model(path, fasta)
            else:
                yield read_annotations(path, ReadOptions(self.build, fasta, self.columns))


def checksum(path: Path) -> str:
    """SHA-256. A huge file that is read by its index is known by that, its size and samples."""
    size = path.stat().st_size
    indexes = [index for suffix in _INDEXES if (index := Path(f"{path}{suffix}")).is_file()]
    if size < _HUGE or not indexes:
        return sha256_of(path)
    digest = hashlib.sha256(f"{size} {sha256_of(indexes[0])}".encode())
    with path.open("rb") as file:
        for sample in range(_SAMPLES + 1):
            file.seek((size - _SAMPLE_BYTES) * sample // _SAMPLES, os.SEEK_SET)
            digest.update(file.read(_SAMPLE_BYTES))
    return f"sampled:{digest.hexdigest()}"
