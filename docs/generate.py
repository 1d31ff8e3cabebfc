"""Write the command and SQL references from the code. Run it with `make docs`."""

import inspect
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import EnumType
from pathlib import Path
from typing import Any, get_args

import typer

from rvwarehouse import Warehouse
from rvwarehouse.cli import build_app
from rvwarehouse.simulation.demo import write_demo

DOCS = Path(__file__).parent
NOTICE = "<!-- Written by `make docs` from {}. -->"


@dataclass(frozen=True)
class Parameter:
    """An option or argument, from what we declared and never from typer's own rendering."""

    name: str
    value: str
    default: str
    required: bool
    help: str

    @property
    def usage(self) -> str:
        return f"{self.name} {self.value}".strip()


@dataclass(frozen=True)
class Command:
    name: str
    help: str
    parameters: list[Parameter]


@dataclass(frozen=True)
class Relation:
    name: str
    comment: str
    columns: list[tuple[str, str, str]]  # name, type and comment


def commands(group: Any = None, prefix: str = "rvw") -> Iterator[Command]:
    for name, command in (group or typer.main.get_command(build_app())).commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix} {name}")
            continue
        declared = inspect.signature(command.callback, eval_str=True).parameters
        parameters = [_parameter(each.opts, declared[each.name]) for each in command.params]
        yield Command(f"{prefix} {name}", inspect.getdoc(command.callback) or "", parameters)


def _parameter(spellings: list[str], declared: inspect.Parameter) -> Parameter:
    kind, info = get_args(declared.annotation)
    value = info.metavar or "|".join(_choices(kind))
    if spellings[0].startswith("-"):
        name = ", ".join(spellings)
    else:
        name, value = value or declared.name.upper(), ""
    default, required = declared.default, declared.default is declared.empty
    shown = "" if required or default is None or default is False else str(default)
    return Parameter(name, value, shown, required, info.help or "")


def _choices(kind: Any) -> list[str]:
    if isinstance(kind, EnumType):
        return [member.value for member in kind]
    if isinstance(kind, str):  # of a Literal
        return [kind]
    return [choice for part in get_args(kind) for choice in _choices(part)]


def relations(wh: Warehouse) -> list[Relation]:
    """The public views, without the columns that the demo's annotations add."""
    rows = wh.sql("""
        select concat_ws('.', nullif(v.schema_name, 'main'), view_name) as name, v.comment,
            list([column_name, lower(data_type), c.comment] order by column_index)
        from duckdb_views() v join duckdb_columns() c on table_oid = view_oid
        where not v.internal and v.schema_name in ('main', 'masks')
            and v.database_name = current_database() and c.database_name = current_database()
            and coalesce(c.comment, '') not like 'From the annotation source%'
        group by v.schema_name, view_name, v.comment
        order by v.schema_name, view_name
    """).rows()
    return [Relation(name, comment, list(map(tuple, columns))) for name, comment, columns in rows]


def functions(wh: Warehouse) -> list[tuple[str, list[str], str]]:
    """The name, parameters and comment of each public macro."""
    return wh.sql("""
        select function_name, parameters, comment from duckdb_functions()
        where not internal and schema_name = 'main' and function_type like '%macro'
        order by function_name
    """).rows()


def command_reference() -> str:
    every = list(commands())
    summaries = [(_link(each.name), each.help.partition("\n")[0]) for each in every]
    parts = [
        "# Commands",
        NOTICE.format("the commands' own help"),
        "[Loading and testing](usage.md) gives the rules that all commands share. "
        "`rvw COMMAND --help` prints\na section of this page, and `rvw --version` the version.",
        _table(("Command", "Job"), summaries),
    ]
    for command in every:
        parts += [f"## {command.name}", *map(_paragraph, command.help.split("\n\n"))]
        rows = [(f"`{each.usage}`", _meaning(each)) for each in command.parameters]
        parts.append(_table(("Option", "Meaning"), rows))
    return "\n\n".join(parts) + "\n"


def sql_reference(wh: Warehouse) -> str:
    views = relations(wh)
    calls = [(f"`{name}({', '.join(given)})`", text) for name, given, text in functions(wh)]
    parts = [
        "# SQL reference",
        NOTICE.format("the COMMENTs in sql/"),
        "[SQL](sql.md) shows these in use. Each annotation source adds its own columns to the "
        "three views of\nannotations, and each mask of yours adds a view to the schema `masks`.",
        _table(("Relation", "Holds"), [(_link(view.name), view.comment) for view in views]),
        "## Functions",
        "After `variants` or `max_maf`, arguments are optional and named, as `weights := 'beta'`."
        "\nThe `rv_*` functions need rvwarehouse; the others work in any DuckDB client.",
        _table(("Function", "Gives"), calls),
    ]
    first_with: dict[tuple[object, ...], str] = {}
    for view in views:
        first = first_with.setdefault(tuple(view.columns), view.name)
        rows = [(f"`{name}`", kind, comment) for name, kind, comment in view.columns]
        own = _table(("Column", "Type", "Meaning"), rows)
        columns = own if first == view.name else f"Its columns are those of {_link(first)}."
        parts += [f"## {view.name}", view.comment, columns]
    return "\n\n".join(parts) + "\n"


def pages(wh: Warehouse) -> dict[Path, str]:
    return {DOCS / "commands.md": command_reference(), DOCS / "sql-reference.md": sql_reference(wh)}


@contextmanager
def demo_warehouse() -> Iterator[Warehouse]:
    with tempfile.TemporaryDirectory() as folder, Warehouse(Path(folder, "demo.duckdb")) as wh:
        files = write_demo(Path(folder, "demo"))
        wh.ingest(manifest=files.manifest)
        wh.annotate(files.annotations)
        yield wh


def _meaning(parameter: Parameter) -> str:
    default = f"Default: `{parameter.default}`." if parameter.default else ""
    return f"{parameter.help} {'Required.' if parameter.required else default}".strip()


def _paragraph(text: str) -> str:
    """Commands are set as code, so that Markdown leaves their quotes and stars alone."""
    text = text.replace("\b\n", "")
    is_example = re.search(r"^(Examples?:|\s*rvw )", text, re.MULTILINE)
    return f"```text\n{text}\n```" if is_example else text


def _link(heading: str) -> str:
    return f"[`{heading}`](#{heading.replace('.', '').replace(' ', '-')})"


def _table(header: Sequence[str], rows: Iterable[Sequence[str | None]]) -> str:
    def line(cells: Sequence[str | None]) -> str:
        return "| " + " | ".join(_cell(cell or "") for cell in cells) + " |"

    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)])


def _cell(text: str) -> str:
    outside_code = r"\*(?=[^`]*(`[^`]*`[^`]*)*$)"
    return re.sub(outside_code, r"\\*", " ".join(text.split())).replace("|", r"\|")


if __name__ == "__main__":
    with demo_warehouse() as demo:
        for path, text in pages(demo).items():
            path.write_text(text, encoding="utf-8")
