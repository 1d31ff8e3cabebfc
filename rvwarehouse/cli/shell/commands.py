"""What the shell does with a statement or a dot command."""

import polars as pl

from rvwarehouse.api.queries import SqlSession
from rvwarehouse.cli.options import RowFormat
from rvwarehouse.cli.printing import print_rows, wants_table
from rvwarehouse.cli.shell import screen
from rvwarehouse.cli.shell.statements import entries
from rvwarehouse.errors import QueryError, RvwError, UnknownNameError, UsageError
from rvwarehouse.store import catalog
from rvwarehouse.store.queries import advised
from rvwarehouse.store.sqltext import shipped

# A command's argument, and what it does.
COMMANDS = {
    ".tables": ("", "List the relations."),
    ".describe": ("NAME", "Show the columns of a relation, or the arguments of a macro."),
    ".examples": ("[NAME]", "List the example queries, or print one."),
    ".format": ("[FORMAT]", "Print rows as table, tsv, csv or json. Only a table is cut short."),
    ".help": ("", "Show this."),
    ".quit": ("", "Leave, as Ctrl-D does."),
}
_KEYS = "A statement ends at a semicolon. Tab completes, Ctrl-R searches, and Ctrl-C cancels."


def examples() -> dict[str, str]:
    paths = sorted((shipped("sql") / "examples").glob("*.sql"))
    return {path.stem: path.read_text(encoding="utf-8") for path in paths}


class Shell:
    """With `cut`, a table is cut to the size of the terminal."""

    def __init__(self, sql: SqlSession, format: RowFormat | None, *, cut: bool = False) -> None:
        self.sql, self._format, self._cut = sql, format, cut
        self.finished = False

    def run_script(self, text: str) -> None:
        """Stop at the first error."""
        for line, entry in entries(text):
            try:
                self.run(entry)
            except RvwError as error:
                raise QueryError(f"stdin, line {line}: {error}") from error
            if self.finished:
                return

    def run(self, entry: str) -> None:
        if entry.startswith("."):
            command, *argument = entry.rstrip("; ").split(maxsplit=1)
            with advised():
                self._obey(command.lower(), "".join(argument))
        elif self._cut and wants_table(self._format, None):
            rows, total = self.sql.preview(entry, screen.screenful())
            if rows.width:
                print(*screen.table(rows, total), sep="\n")
        elif (rows := self.sql.sql(entry)).width:
            print_rows([rows], self._format, None)

    def _obey(self, command: str, argument: str) -> None:
        match command, argument:
            case ((".quit" | ".exit" | ".q"), ""):
                self.finished = True
            case ".help", "":
                usage = {f"{name} {takes}": does for name, (takes, does) in COMMANDS.items()}
                self._list(pl.DataFrame({"name": usage.keys(), "comment": usage.values()}))
                print(_KEYS)
            case ".tables", "":
                self._list(catalog.relations(self.sql.session))
            case ".describe", name if name:
                self._list(catalog.describe(self.sql.session, name))
            case ".examples", name:
                self._show_examples(name.removesuffix(".sql"))
            case ".format", "":
                print(RowFormat.TABLE if wants_table(self._format, None) else self._format or "tsv")
            case ".format", name:
                if name.upper() not in RowFormat.__members__:
                    raise UnknownNameError.among("format", name, RowFormat)
                self._format = RowFormat(name.lower())
            case _ if command in COMMANDS:
                raise UsageError(f"Usage: {command} {COMMANDS[command][0]}".rstrip())
            case _:
                raise UnknownNameError.among("command", command, COMMANDS)

    def _show_examples(self, name: str) -> None:
        known = examples()
        if not name:
            titles = [text.partition("\n")[0].removeprefix("-- ") for text in known.values()]
            self._list(pl.DataFrame({"name": list(known), "comment": titles}))
        elif name in known:
            print(known[name], end="")
        else:
            raise UnknownNameError.among("example", name, known)

    def _list(self, rows: pl.DataFrame) -> None:
        if wants_table(self._format, None):
            print(*screen.glossary(rows), sep="\n")
        else:
            print_rows([rows], self._format, None)
