"""What a warehouse holds."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from rvwarehouse.store import runs, schema, settings
from rvwarehouse.store.masks import user_masks
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import shipped_sql


@dataclass(frozen=True)
class Info:
    """A warehouse's contents, a frame for each kind."""

    path: Path
    format: int
    bytes: int
    n_variants: int
    studies: pl.DataFrame
    sources: pl.DataFrame
    masks: pl.DataFrame
    runs: pl.DataFrame
    settings: pl.DataFrame


def loaded_files(session: Session) -> list[tuple[Path, str, bool]]:
    """Each file that was loaded, its checksum at the time, and whether it held annotations."""
    rows = session.rows(shipped_sql("checking/files"))
    return [(Path(path), checksum, annotations) for path, checksum, annotations in rows]


def describe(session: Session, path: Path) -> Info:
    return Info(
        path=path,
        format=schema.stored_format(session),
        bytes=path.stat().st_size,
        n_variants=session.value("select count(*) from variants"),
        studies=session.frame(
            "select study, trait, trait_type, n, cases, n_variants, n_pairs, absent, program, "
            "ld from studies order by trait, study"
        ),
        sources=session.frame(
            "select source, format, release, build, transcripts, n_variants, "
            "array_to_string(paths, ', ') as path "
            "from internal.annotation_sources order by priority"
        ),
        masks=user_masks.listing(session),
        runs=runs.listing(session),
        settings=settings.listing(session),
    )
