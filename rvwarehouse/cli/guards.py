"""What is done around every command: its arguments are checked, and its errors reported."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec

from rvwarehouse.cli import endings, lazy_numpy
from rvwarehouse.cli.options import named_output, split_variants
from rvwarehouse.errors import UsageError
from rvwarehouse.formats.atomic import protecting, refuse_overwriting

P = ParamSpec("P")

_UNDECODED = r"[\udc80-\udcff]"


def guarded(command: Callable[P, None]) -> Callable[P, None]:
    @wraps(command)
    def run(*args: P.args, **kwargs: P.kwargs) -> None:
        if command.__name__ != "sql":  # which stops its own query, and may then go on
            endings.stop_queries_on_ctrl_c()
        out = kwargs.get("out")
        named_output.set(out if isinstance(out, Path) else None)
        guard = _guarding_out(kwargs) if out else nullcontext()
        with endings.reporting_errors(), guard:
            _refuse_undecoded(kwargs.values())
            endings.end_waits_on_ctrl_c()
            lazy_numpy.defer_unused_parts()
            command(*args, **kwargs)

    return run


def _refuse_undecoded(values: Iterable[object]) -> None:
    """Python keeps the bytes that it cannot decode, but DuckDB and polars take only Unicode."""
    for value in values:
        if isinstance(value, list):
            _refuse_undecoded(value)
            continue
        text = str(value.absolute() if isinstance(value, Path) else value)
        if re.search(_UNDECODED, text):
            shown = os.fsencode(text).decode("ascii", "backslashreplace")
            raise UsageError(
                f"'{shown}' is not {sys.getfilesystemencoding()} text, which the locale asks for. "
                "Rename or retype it, or set LC_ALL to the locale that it was written in."
            )


@contextmanager
def _guarding_out(options: Mapping[str, Any]) -> Iterator[None]:
    """Each file is checked as it is opened. One named in full is checked before the work."""
    out, db = options["out"], options.get("db")
    with protecting(_inputs(options), "this command reads", db and db.expanduser()):
        if db and isinstance(out, Path):  # and not a prefix
            refuse_overwriting(out)
            if "format" in options and options["format"] is None:
                from rvwarehouse.formats.output import choose_format

                choose_format(out, None)
        yield


def _inputs(options: Mapping[str, Any]) -> Iterator[Path]:
    """Whatever may name a file that the command reads."""
    for name, value in options.items():
        if name in ("variants", "condition"):
            yield from map(Path, split_variants(value or ()))
        elif name == "shards":
            yield from (Path(shard + end) for shard in value for end in ("", ".shard"))
        elif name not in ("out", "db"):
            given = value if isinstance(value, list) else [value]
            yield from (path.expanduser() for path in given if isinstance(path, Path))
