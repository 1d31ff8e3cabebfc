"""What is done around every command: its --out is checked first, and its errors are reported."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec

from rvwarehouse.cli import endings, lazy_numpy
from rvwarehouse.cli.options import named_output, split_variants
from rvwarehouse.formats.atomic import protecting, refuse_overwriting

P = ParamSpec("P")


def guarded(command: Callable[P, None]) -> Callable[P, None]:
    @wraps(command)
    def run(*args: P.args, **kwargs: P.kwargs) -> None:
        if command.__name__ != "sql":  # which stops its own query, and may then go on
            endings.stop_queries_on_ctrl_c()
        out = kwargs.get("out")
        named_output.set(out if isinstance(out, Path) else None)
        guard = _guarding_out(kwargs) if out else nullcontext()
        with endings.reporting_errors(), guard:
            endings.end_waits_on_ctrl_c()
            lazy_numpy.defer_unused_parts()
            command(*args, **kwargs)

    return run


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
