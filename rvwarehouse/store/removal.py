"""Remove studies and annotation sources. The caller holds the transaction."""

from collections.abc import Sequence
from dataclasses import dataclass

from rvwarehouse.store import cov_sets, studies
from rvwarehouse.store.annotations import gaps
from rvwarehouse.store.annotations.sources import remove_source
from rvwarehouse.store.ingest import sites
from rvwarehouse.store.session import Session


@dataclass(frozen=True)
class RemovalReport:
    """What a `remove` did."""

    studies: list[tuple[str, str]]  # study and trait
    sources: list[str]
    renamed: dict[str, str]  # variants whose spelling changed: old to new
    warnings: list[str]


def remove(
    session: Session, names: Sequence[str], traits: Sequence[str], sources: Sequence[str]
) -> RemovalReport:
    chosen = studies.by_trait(session, traits, names) if names or traits else {}
    doomed = [study for members in chosen.values() for study in members]
    for study in doomed:
        studies.delete(session, study)
    cov_sets.delete_unused(session)
    warnings = [text for source in sources for text in remove_source(session, source)]
    removed = [(study.name, study.trait) for study in doomed]
    renamed = sites.respell(session)
    warnings += gaps.forget_frequencies(session, renamed)
    return RemovalReport(removed, list(sources), renamed, warnings)
