"""Read sources again for the variants that studies have brought since."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rvwarehouse.store import annotation_gaps, annotations, names, source_order
from rvwarehouse.store.annotation_recipe import Recipe, checksum
from rvwarehouse.store.session import Session


@dataclass(frozen=True)
class RefreshReport:
    """What became of each source."""

    refreshed: list[annotations.AnnotationReport] = field(default_factory=list)
    unchanged: dict[str, str] = field(default_factory=dict)  # why there was nothing to do
    failed: dict[str, str] = field(default_factory=dict)  # which file is gone or changed


def refresh(session: Session, typed: Sequence[str]) -> RefreshReport:
    """The named sources, or with no names all of them."""
    known = source_order.current(session)
    report, digest = RefreshReport(), annotation_gaps.digest(session)
    for source in names.resolve("annotation source", typed or known, known):
        [(recipe, paths, checksums, read_for)] = session.rows(
            "select recipe, paths, checksums, sites_digest from internal.annotation_sources "
            "where source = $source",
            source=source,
        )
        faults = ", and ".join(_faults(paths, checksums))
        if read_for in (None, digest):
            why = "is up to date" if read_for else "already holds every variant of its files"
            report.unchanged[source] = f"{why}, as loaded; {faults}" if faults else why
        elif faults:
            report.failed[source] = faults
        else:
            report.refreshed.append(
                annotations.load_source(
                    session, Recipe.from_json(recipe), source=source, replace=True
                )
            )
    return report


def _faults(paths: Sequence[str], checksums: Sequence[str]) -> Iterator[str]:
    for path, loaded in zip(paths, checksums, strict=True):
        try:
            if checksum(Path(path)) != loaded:
                yield f"{path} has changed"
        except FileNotFoundError:
            yield f"{path} is gone"
        except OSError as error:
            yield f"{path} cannot be read ({error.strerror})"
