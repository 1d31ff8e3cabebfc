"""Sets of correlations: which traits use which, and the files that each came from."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rvwarehouse.errors import WarehouseError
from rvwarehouse.store import remembered, studies
from rvwarehouse.store.names import resolve_one
from rvwarehouse.store.session import Session


@dataclass(frozen=True)
class LdUse:
    """What a trait's covariances rest on."""

    source: str  # as the view `studies` gives it
    files: list[str]
    n: int | None
    rescaled: bool
    n_blocks: int | None
    n_pairs_stored: int


def record_files(session: Session, cov_id: int, checksums: Mapping[Path, str]) -> None:
    remembered.vouch_for(session, (path.absolute() for path in checksums))
    for path, sha256 in checksums.items():
        session.insert(
            "cov_files",
            cov_id=cov_id,
            path=str(path.absolute()),
            sha256=sha256,
        )


def with_files(session: Session, checksums: Mapping[Path, str]) -> int | None:
    """The set that was loaded from files with just these contents."""
    found: int | None = session.value(
        "select cov_id from internal.cov_files group by cov_id "
        "having list(sha256 order by sha256) = $wanted::varchar[]",
        wanted=sorted(checksums.values()),
    )
    return found


def of_study(session: Session, study: str) -> int | None:
    """The LD that serves a study's traits: its latest, and one made for no trait if it has any."""
    found: int | None = session.value(
        "select cov_id from internal.studies join internal.cov_sets using (cov_id) "
        "where study = $study and coverage = 'blocks' order by own_trait is null desc, cov_id desc",
        study=study,
    )
    return found


def of_trait(session: Session, study: str, trait: str) -> int:
    """The set to borrow from one of a study's traits."""
    sets = {each.trait: each.cov_id for each in studies.load_all(session) if each.name == study}
    if not sets:
        raise WarehouseError(f"Study '{study}' has no trait yet to borrow LD from.")
    name = resolve_one("trait", trait, sets)
    if (cov_id := sets[name]) is None:
        raise WarehouseError(f"Trait '{name}' of study '{study}' has no covariances to borrow.")
    return cov_id


def blocks_by_trait(session: Session) -> dict[tuple[str, str], int]:
    """The gene-by-gene set of each study and trait that has one."""
    rows = session.rows(
        "select study, trait, cov_id from internal.studies join internal.cov_sets using (cov_id) "
        "where coverage = 'blocks'"
    )
    return {(study, trait): cov_id for study, trait, cov_id in rows}


def bare_traits(session: Session, study: str) -> list[tuple[int, str, int]]:
    """The key, name and size of each of the study's traits that has scores alone."""
    return session.rows(
        "select study_id, trait, n from internal.studies "
        "where study = $study and cov_id is null order by trait",
        study=study,
    )


def assign(session: Session, study_id: int, cov_id: int) -> None:
    session.run(
        "update internal.studies set cov_id = $cov_id where study_id = $id",
        cov_id=cov_id,
        id=study_id,
    )


def delete_unused(session: Session) -> None:
    for cov_id in session.column(
        "select cov_id from internal.cov_sets anti join internal.studies using (cov_id)"
    ):
        for table in ("cov_pairs", "cov_blocks", "cov_variants", "cov_files", "cov_sets"):
            session.run(f"delete from internal.{table} where cov_id = $id", id=cov_id)


def use_of(session: Session, study_id: int) -> LdUse | None:
    rows = session.rows(
        """
        select ld, cov_files, ld_n, ld_rescaled, n_blocks, n_pairs_stored
        from internal.studies as own
        join internal.cov_sets using (cov_id)
        join main.studies as shown using (study, trait)
        where study_id = $id
        """,
        id=study_id,
    )
    return LdUse(*rows[0]) if rows else None


def count_uncovered(session: Session, study_id: int) -> int:
    """The trait's polymorphic variants that its set lacks."""
    return int(
        session.value(
            """
            select count(*) from internal.scores
            where study_id = $id and v > 0 and variant_id not in (
                select variant_id from internal.cov_variants
                where cov_id = (select cov_id from internal.studies where study_id = $id)
            )
            """,
            id=study_id,
        )
    )
