"""Read sources again for the variants that studies have brought since."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

from rvwarehouse.store import names, remembered
from rvwarehouse.store.annotations import gaps, source_order, sources
from rvwarehouse.store.annotations.recipe import Recipe, checksum
from rvwarehouse.store.session import Session


@dataclass(frozen=True)
class RefreshReport:
    """What became of each source."""

    refreshed: list[sources.AnnotationReport] = field(default_factory=list)
    unchanged: dict[str, str] = field(default_factory=dict)  # why there was nothing to do
    failed: dict[str, str] = field(default_factory=dict)  # which file is gone or changed


def refresh(session: Session, typed: Sequence[str]) -> RefreshReport:
    """The named sources, or with no names all of them."""
    known = source_order.current(session)
    report, digest = RefreshReport(), gaps.digest(session)
    for source in names.resolve("annotation source", typed or known, known):
        [(stored, checksums, read_for)] = session.rows(
            "select recipe, checksums, sites_digest from internal.annotation_sources "
            "where source = $source",
            source=source,
        )
        recipe = Recipe.from_json(stored)
        faults = ", and ".join(_faults(session, recipe.paths, checksums))
        if read_for in (None, digest):
            why = "is up to date" if read_for else "already holds every variant of its files"
            report.unchanged[source] = f"{why}, as loaded; {faults}" if faults else why
        elif faults:
            report.failed[source] = faults
        else:
            report.refreshed.append(
                sources.load_source(session, recipe, source=source, replace=True)
            )
    return report


def _faults(session: Session, paths: Sequence[Path], checksums: Sequence[str]) -> Iterator[str]:
    for path, loaded in zip_longest(paths, checksums[: len(paths)]):
        try:
            if not remembered.may_open(session, path):
                yield f"{path} was {remembered.REFUSAL}"
            elif checksum(path) != loaded:
                yield f"{path} has changed"
        except FileNotFoundError:
            yield f"{path} is gone"
        except OSError as error:
            yield f"{path} cannot be read ({error.strerror})"
