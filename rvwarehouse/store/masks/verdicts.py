"""The variants that a mask leaves out because its condition is NULL, and the columns to blame."""

from collections.abc import Sequence

import polars as pl

from rvwarehouse.store import query_tree
from rvwarehouse.store.query_tree import Node, Select
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_text

_SCHEMA = dict.fromkeys(("gene", "variant", "null_columns"), pl.String)


def verdicts(session: Session, mask: str, trait: str, genes: Sequence[str]) -> pl.DataFrame:
    """`gene, variant, null_columns` of what a --where mask loses to NULL in these genes.

    `null_columns` is comma-joined, and empty if the NULL arises in the expression itself.
    """
    query = session.value(
        "select query from internal.masks where mask = $mask and kind = 'where'", mask=mask
    )
    if query is None or not genes:
        return pl.DataFrame(schema=_SCHEMA)
    select = query_tree.selects(session, query)[0]
    assert select.condition is not None
    its_trait = select.text(select.node["select_list"][0])
    question = f"""
        select distinct gene, variant,
            array_to_string({null_columns(select, select.condition)}, ',') as null_columns
        where {select.text(select.condition)} is null
            and gene in ({", ".join(map(quote_text, genes))})
            and coalesce({its_trait} = {quote_text(trait)}, true)
        order by all
    """
    return session.frame(select.asking(question)).cast(pl.Schema(_SCHEMA))


def null_columns(select: Select, condition: Node) -> str:
    """SQL for the list of columns whose NULL reaches the top of the condition.

    A column is not to blame if anything on the way up, such as a coalesce, has a value.
    """
    cases = [
        f"case when {' and '.join(f'{select.text(step)} is null' for step in path)} "
        f"then {quote_text(name.lower())} end"
        for path in query_tree.expressions(condition)
        if (name := query_tree.column_name(path[-1]))
    ]
    return f"list_sort(list_distinct([{', '.join(cases)}]::varchar[]))"
