"""The COMMENTs of public relations, macros and columns, from the texts in `sql/comments/`."""

import hashlib
from functools import cache

from rvwarehouse.store.annotations import source_views
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name, quote_text, shipped_sql

_WITH_SOURCE_COLUMNS = ("annotations", "variant_annotations", "transcript_annotations")


@cache
def fingerprint() -> str:
    return hashlib.sha256(
        (shipped_sql("comments/relations") + shipped_sql("comments/columns")).encode()
    ).hexdigest()


def install(session: Session) -> None:
    """After the shipped views and macros have been installed."""
    for kind, name, text in session.rows(shipped_sql("comments/relations")):
        if kind != "view":
            session.run(f"comment on {kind} {name} is {quote_text(text)}")
    renew(session)


def renew(session: Session) -> None:
    """Replacing a view drops its comments, so describe each of our views that has none."""
    bare = session.rows(
        "select schema_name, view_name from duckdb_views() where comment is null and not internal "
        "and database_name = current_database() and schema_name in ('main', 'masks')"
    )
    if not bare:
        return
    relations = {name: text for _, name, text in session.rows(shipped_sql("comments/relations"))}
    for mask, definition in session.rows("select mask, definition from internal.masks"):
        relations[f"masks.{mask}"] = f"A mask, defined by: {definition}"
    columns = {
        (relation, name): text
        for relation, name, text in session.rows(shipped_sql("comments/columns"))
    }
    for name, source in source_views.owners(session).items():
        for relation in _WITH_SOURCE_COLUMNS:
            columns[relation, name] = f"From the annotation source {source}."

    comments = {}
    for schema, view in bare:
        relation = view if schema == "main" else f"{schema}.{view}"
        if relation not in relations:  # an analyst's own
            continue
        quoted = f"{schema}.{quote_name(view)}"
        comments[f"view {quoted}"] = relations[relation]
        like = "mask_variants" if schema == "masks" else view
        for name in session.column(f"describe {quoted}"):
            if text := columns.get((like, name)) or columns.get(("*", name)):
                comments[f"column {quoted}.{quote_name(name)}"] = text
    for target, text in comments.items():
        session.run(f"comment on {target} is {quote_text(text)}")
