"""Complete relations, columns, functions and dot commands."""

import re
from collections.abc import Iterator
from contextlib import suppress

import duckdb
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document

from rvwarehouse.cli.options import RowFormat
from rvwarehouse.cli.shell.commands import COMMANDS, examples
from rvwarehouse.store import catalog
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name

Names = dict[str, str | None]  # each with its comment


class SqlCompleter(Completer):
    def __init__(self, session: Session) -> None:
        self._session = session
        self._relations: Names = {}
        self._functions: Names = {}
        self._columns: dict[str, Names] = {}
        self._reserved: set[str] = set()
        self.stale = True  # the names are read when Tab is next pressed

    def get_completions(self, document: Document, event: CompleteEvent) -> Iterator[Completion]:
        if self.stale:
            with suppress(duckdb.Error):  # a failed transaction answers nothing until it ends
                self._read_names()
        before, word = re.split(r"(?<![\w.])(?=[\w.]*\Z)", document.text_before_cursor)
        if before.lstrip().startswith(".") or (word.startswith(".") and not before.strip()):
            names = self._after_command(before.strip())
        elif re.search(r"\b(from|join|describe|summarize)\s+\Z", before, re.IGNORECASE):
            names = self._relations
        elif "." in word:
            owner, _, word = word.rpartition(".")
            names = self._columns.get(owner.lower()) or self._columns_in(document.text)
        else:
            names = self._columns_in(document.text)
            others = (self._relations | self._functions).items()
            names |= {name: comment for name, comment in others if name not in names}
        for name, comment in names.items():
            if name.replace('"', "").lower().startswith(word.lower()):
                yield Completion(name, -len(word), display_meta=comment)

    def _after_command(self, command: str) -> Names:
        match command:
            case "":
                return {name: does for name, (_, does) in COMMANDS.items()}
            case ".describe":
                ours = {name: x for name, x in self._functions.items() if name.startswith("rv_")}
                return self._relations | ours
            case ".examples":
                return dict.fromkeys(examples())
            case ".format":
                return dict.fromkeys(map(str, RowFormat))
        return {}

    def _columns_in(self, text: str) -> Names:
        """The columns of the relations that the text names, or of all if it names none yet."""
        words = set(re.findall(r"[\w.]+", text.lower()))
        named = [columns for relation, columns in self._columns.items() if relation in words]
        return {
            name: x for columns in named or self._columns.values() for name, x in columns.items()
        }

    def _read_names(self) -> None:
        self._reserved = set(
            self._session.column(
                "select keyword_name from duckdb_keywords() where keyword_category = 'reserved'"
            )
        )
        self._relations = {
            ".".join(map(self._spelled, name.split("."))): comment
            for name, comment in catalog.relations(self._session).rows()
        }
        self._functions = dict(catalog.functions(self._session).select("name", "comment").rows())
        self._columns = {}
        for relation, name, _, comment in catalog.columns(self._session).rows():
            self._columns.setdefault(relation.lower(), {})[self._spelled(name)] = comment
        self.stale = False

    def _spelled(self, name: str) -> str:
        is_plain = name.isidentifier() and name.lower() not in self._reserved
        return name if is_plain else quote_name(name)
