"""Which studies and traits a warehouse holds, and removing them."""

from collections.abc import Sequence
from dataclasses import dataclass

from rvwarehouse.errors import UnknownNameError, WarehouseError
from rvwarehouse.store.names import resolve
from rvwarehouse.store.session import Session


@dataclass(frozen=True)
class Study:
    """One study's analysis of one trait."""

    study_id: int
    name: str
    trait: str
    trait_type: str
    absent: str
    n: int
    cov_id: int | None
    rescaled: bool = False  # its correlations were not made for this trait


def load_all(session: Session) -> list[Study]:
    rows = session.stable_rows(
        "select study_id, study, trait, trait_type, absent, studies.n, cov_id, "
        "cov_id is not null and own_trait is distinct from trait "
        "from internal.studies left join internal.cov_sets using (cov_id) order by trait, study"
    )
    return [Study(*row) for row in rows]


def by_trait(
    session: Session, traits: Sequence[str] = (), names: Sequence[str] = ()
) -> dict[str, list[Study]]:
    """The named studies of the named traits, in order of name. Naming none means all."""
    studies = load_all(session)
    if not studies:
        raise WarehouseError("The warehouse holds no study yet. Load one with `rvw ingest`.")
    asked = resolve("trait", traits, {study.trait for study in studies})
    if wanted := resolve("study", names, {study.name for study in studies}):
        studies = [study for study in studies if study.name in wanted]
    chosen = {
        trait: [study for study in studies if study.trait == trait]
        for trait in asked or dict.fromkeys(study.trait for study in studies)
    }
    for trait, members in chosen.items():
        if not members:
            raise UnknownNameError(f"Trait '{trait}' is not in study {', '.join(wanted)}.")
    return chosen


def delete(session: Session, study: Study) -> None:
    """Delete a study's trait. Its covariances wait for `cov_sets.delete_unused`."""
    for table in ("scores", "rsids", "study_contigs", "score_files", "studies"):
        session.run(f"delete from internal.{table} where study_id = $id", id=study.study_id)
