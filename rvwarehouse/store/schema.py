"""The tables, from numbered forward-only migrations, and whether a warehouse is up to date."""

import re
from pathlib import Path

from rvwarehouse.store import comments, settings, views
from rvwarehouse.store.session import Session, now
from rvwarehouse.store.sqltext import shipped
from rvwarehouse.store.upkeep import stored_code
from rvwarehouse.version import __version__


def migrations() -> dict[int, Path]:
    paths = sorted(shipped("migrations").glob("*.sql"))
    return {int(path.name.partition("_")[0]): path for path in paths}


def latest_format() -> int:
    return max(migrations())


def stored_format(session: Session) -> int:
    """The last migration applied; 0 for a database that is no warehouse."""
    # Functions are named in full, or a stored macro could stand in for them.
    has_ledger = session.value(
        "select true from system.main.duckdb_tables() "
        "where database_name = system.main.current_database() "
        "and schema_name = 'internal' and table_name = 'migrations'"
    )
    applied = session.column("select version from internal.migrations") if has_ledger else []
    return max((version for version in applied if isinstance(version, int)), default=0)


def is_current(session: Session) -> bool:
    return (
        stored_format(session) == latest_format()
        and settings.read(session, "views") == _fingerprint()
    )


def upgrade(session: Session) -> None:
    """Apply the pending migrations and renew the views, all or nothing."""
    applied = stored_format(session)
    with session.transaction():
        for version, path in migrations().items():
            if version > applied:
                session.run(path.read_text(encoding="utf-8"))
                session.insert(
                    "migrations", version=version, applied_at=now(), applied_by=__version__
                )
        with stored_code.masks_set_aside(session):
            views.install(session)
            comments.install(session)
        settings.write(session, "views", _fingerprint())


def table_names() -> set[str]:
    """Of the schema `internal`, in any format."""
    text = "".join(path.read_text(encoding="utf-8") for path in migrations().values())
    return set(re.findall(r"create table internal\.(\w+)", text))


def _fingerprint() -> str:
    return views.fingerprint() + comments.fingerprint()
