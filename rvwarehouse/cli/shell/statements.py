"""Cut text into statements and dot commands. DuckDB's tokenizer knows its strings and comments."""

from collections.abc import Iterator

import duckdb


def entries(text: str) -> Iterator[tuple[int, str]]:
    """Each statement or dot command, with its line. The last may lack its semicolon."""
    pending, first_line = "", 1
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith(".") and _is_blank(pending):
            yield number, line.strip()
            pending, first_line = "", number + 1
            continue
        pending += line + "\n"
        if ";" in line:
            *statements, pending = _split(pending)
            for statement in statements:
                if not _is_blank(statement):
                    yield first_line + _lines_above(statement), statement.strip()
                first_line += statement.count("\n")
    if not _is_blank(pending):
        yield first_line + _lines_above(pending), pending.strip()


def is_complete(text: str) -> bool:
    """Whether Enter should run the text: nothing in it is still waiting for a semicolon."""
    for _, last in list(entries(text))[-1:]:
        return last.startswith(".") or len(_split(last)) > 1
    return True


def _code_offsets(data: bytes) -> list[int]:
    """Where each token starts, comments aside. DuckDB counts in bytes."""
    tokens = duckdb.tokenize(data.decode())
    return [offset for offset, kind in tokens if kind != duckdb.token_type.comment]


def _split(text: str) -> list[str]:
    """The pieces that end in a semicolon, and then the rest."""
    data = text.encode(errors="replace")
    ends = [offset + 1 for offset in _code_offsets(data) if data.startswith(b";", offset)]
    return [data[start:end].decode() for start, end in zip([0, *ends], [*ends, None], strict=True)]


def _is_blank(text: str) -> bool:
    """Only space and closed comments: a semicolon put after them would be the first token."""
    data = text.removesuffix(";").encode(errors="replace") + b"\n;"
    return _code_offsets(data) == [len(data) - 1]


def _lines_above(statement: str) -> int:
    data = statement.encode(errors="replace")
    return data.count(b"\n", 0, next(iter(_code_offsets(data)), 0))
