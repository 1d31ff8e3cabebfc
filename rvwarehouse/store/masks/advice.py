"""The two mistakes that plain SQL hides: a label that never occurs, and variants lost to NULL."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import duckdb

from rvwarehouse.errors import QueryError
from rvwarehouse.formats.groups.group_files import absent_label
from rvwarehouse.store import query_tree
from rvwarehouse.store.masks.verdicts import null_columns
from rvwarehouse.store.query_tree import Node, Select
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name, quote_text
from rvwarehouse.wording import counted

_EQUALITIES = (
    "COMPARE_EQUAL",
    "COMPARE_NOTEQUAL",
    "COMPARE_DISTINCT_FROM",
    "COMPARE_NOT_DISTINCT_FROM",
)
_VALUES_SEARCHED = 50_000  # for the nearest: every gene, but not every variant


def advise(session: Session, mask: str) -> list[str]:
    """Warnings about a stored mask. Call it outside a transaction, which a failed probe ends."""
    [(kind, definition, query)] = session.rows(
        "select kind, definition, query from internal.masks where mask = $mask", mask=mask
    )
    if kind not in ("where", "sql", "gene sets", "windows"):
        return []
    try:
        selects = query_tree.selects(session, definition if kind == "sql" else query)
    except QueryError:  # a SELECT that DuckDB runs but cannot give as a tree
        return ["The query could not be checked for misspelled labels or losses to NULL."]
    # A --where mask loses a variant gene by gene. In the others, another row may bring it in.
    kept = (
        "select null where false"
        if kind == "where"
        else f"select variant from masks.{quote_name(mask)}"
    )
    warnings = [warning for select in selects for warning in _absent_labels(select)]
    warnings += [warning for select in selects for warning in _lost_to_null(select, kept)]
    return list(dict.fromkeys(warnings))


def _absent_labels(select: Select) -> Iterator[str]:
    for part in ("select_list", "where_clause", "having", "qualify"):
        yield from _absent_among({part: select.node.get(part)}, [select])
    yield from _absent_in_joins(select)


def _absent_in_joins(select: Select) -> Iterator[str]:
    """A join's condition is put to its sides, since the join itself has already applied it."""
    table = select.node["from_table"]
    if table["type"] == "JOIN":
        sides = [replace(select, node={"from_table": table[side]}) for side in ("left", "right")]
        yield from _absent_among({"condition": table.get("condition")}, sides)
        for side in sides:
            yield from _absent_in_joins(side)


def _absent_among(clause: Node, sources: list[Select]) -> Iterator[str]:
    for *_, expression in query_tree.expressions(clause):
        operands = _compared(expression)
        labels = [label for each in operands if (label := query_tree.text_of(each)) is not None]
        subjects = [each for each in operands if each["class"] != "CONSTANT"]
        if labels and len(subjects) == 1:
            for source in sources:
                with suppress(duckdb.Error):  # its column belongs to another FROM
                    yield from _never_held(source, subjects[0], labels)


def _compared(expression: Node) -> list[Node]:
    """The operands of =, != and IN."""
    if expression["type"] in _EQUALITIES:
        return [expression["left"], expression["right"]]
    if expression["type"] in ("COMPARE_IN", "COMPARE_NOT_IN"):
        return list(expression["children"])
    if expression.get("function_name") in ("contains", "list_contains"):  # x in ['a', 'b']
        items, *sought = query_tree.arguments(expression)
        if items.get("function_name") == "list_value":
            return [*sought, *query_tree.arguments(items)]
    return []


def _never_held(select: Select, subject: Node, labels: list[str]) -> Iterator[str]:
    session, value = select.session, select.text(subject)
    if str(session.connection.sql(select.asking(f"select {value}")).types[0]) != "VARCHAR":
        return
    among = f"{value} in ({', '.join(map(quote_text, labels))})"
    held = session.column(select.asking(f"select distinct {value} where {among}"))
    if absent := [label for label in labels if label not in held]:
        values = f"select distinct {value} where {value} is not null order by 1"
        known = session.column(select.asking(f"{values} limit {_VALUES_SEARCHED}"))
        name = query_tree.column_name(subject) or value[1:-1]
        yield from (absent_label(label, name, known) for label in absent)


def _lost_to_null(select: Select, kept: str) -> Iterator[str]:
    if select.condition is None:
        return
    lost = f"{null_columns(select, select.condition)} as blamed"
    lost += f" where {select.text(select.condition)} is null"
    # A SELECT further in may have no `variant`, or two.
    for noun, key in (("variant", "variant"), ("row", "(row_number() over ())::varchar")):
        rows = select.asking(f"select {key} as variant, {lost}")
        try:
            counts = select.session.rows(
                f"""
                with lost as (from ({rows}) anti join ({kept}) as kept(variant) using (variant))
                select null as name, count(distinct variant) as n from lost
                union all
                select name, count(distinct variant)
                from (select variant, unnest(blamed) as name from lost) group by name
                order by n desc, name nulls first
                """
            )
        except duckdb.Error:
            continue
        (_, total), *columns = counts
        if total:
            yield _loss(counted(total, noun), columns)
        return


def _loss(lost: str, columns: list[tuple[str, int]]) -> str:
    text = f"The condition is NULL, neither true nor false, for {lost}, which the mask leaves out."
    if not columns:
        return text
    where = ", ".join(f"{name} ({count:,})" for name, count in columns)
    first = columns[0][0]
    remedy = f"Say what NULL means with coalesce({first}, ...) or `{first} is null`."
    return f"{text} NULL in: {where}. {remedy}"
