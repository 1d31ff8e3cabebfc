"""A user's SELECT as DuckDB's own parser sees it, to put other questions to its rows."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from rvwarehouse.errors import QueryError
from rvwarehouse.store.session import Session

Node = dict[str, Any]

# The names inside these are not the columns of the SELECT around them.
_OWN_NAMES = ("SUBQUERY", "LAMBDA")


@dataclass(frozen=True)
class Select:
    """One SELECT of a query, with the WITH clauses that it can see."""

    session: Session
    node: Node
    ctes: Sequence[Node]

    @property
    def condition(self) -> Node | None:
        return self.node.get("where_clause")

    def asking(self, question: str) -> str:
        """`question`, a SELECT with no FROM, put to this one's FROM."""
        node = parse(self.session, question)
        node |= {"from_table": self.node["from_table"], "cte_map": {"map": list(self.ctes)}}
        return _unparse(self.session, node)

    def text(self, expression: Node) -> str:
        node = parse(self.session, "select 1") | {"select_list": [expression | {"alias": ""}]}
        return f"({_unparse(self.session, node).removeprefix('SELECT ')})"


def parse(session: Session, query: str) -> Node:
    tree = json.loads(session.value("select json_serialize_sql($query::varchar)", query=query))
    if tree["error"]:
        raise QueryError(tree["error_message"])
    node: Node = tree["statements"][0]["node"]
    return node


def selects(session: Session, query: str) -> list[Select]:
    """Every SELECT of a query, the outermost first."""

    def within(node: Node, ctes: list[Node]) -> Iterator[Select]:
        for cte in node.get("cte_map", {}).get("map", ()):
            yield from within(cte, ctes)
            ctes = [*(other for other in ctes if other["key"] != cte["key"]), cte]
        if node.get("type") == "SELECT_NODE":
            yield Select(session, node, ctes)
        for child in _children(node):
            yield from within(child, ctes)

    return list(within(parse(session, query), []))


def expressions(node: Node, around: tuple[Node, ...] = ()) -> Iterator[tuple[Node, ...]]:
    """Each expression of one SELECT, as the last of those that it lies in."""
    if "class" in node:
        around = (*around, node)
        yield around
    if node.get("class") not in _OWN_NAMES and node.get("type") != "SUBQUERY":
        for child in _children(node):
            yield from expressions(child, around)


def column_name(expression: Node) -> str | None:
    """The column's name, without its table, if the expression is just a column."""
    return expression["column_names"][-1] if expression["class"] == "COLUMN_REF" else None


# DuckDB writes constants and calls in one form for a file that 1.4 can read, and in another if not.
def text_of(expression: Node) -> str | None:
    """The text, if the expression is a quoted one."""
    if expression["class"] != "CONSTANT":
        return None
    if literal := expression.get("literal"):
        return literal["text"] if literal["kind"] == "STRING" else None
    value = expression["value"]
    return value.get("value") if value["type"]["id"] == "VARCHAR" else None


def arguments(call: Node) -> list[Node]:
    return call.get("children") or [each["expression"] for each in call.get("arguments", ())]


def _children(node: Node) -> Iterator[Node]:
    for key, value in node.items():
        if key != "cte_map":
            items = value if isinstance(value, list) else [value]
            yield from (item for item in items if isinstance(item, dict))


def _unparse(session: Session, node: Node) -> str:
    tree = json.dumps({"error": False, "statements": [{"node": node, "named_param_map": []}]})
    return str(session.value("select json_deserialize_sql($tree::json)", tree=tree))
