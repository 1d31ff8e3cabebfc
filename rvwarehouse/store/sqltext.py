"""SQL as text: the files that ship with the package, and quoting for what cannot be a parameter."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def shipped(folder: str) -> Path:
    """`sql/` or `migrations/`: inside an installed package, beside it in a checkout."""
    installed = _PACKAGE / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder


def shipped_sql(name: str) -> str:
    """The text of a file in `sql/`, such as "masks/lof"."""
    return (shipped("sql") / f"{name}.sql").read_text(encoding="utf-8")


def quote_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def quote_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
