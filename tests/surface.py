"""All that users may depend on, as text with one fact a line. `make surface` rewrites it."""

import ast
import dataclasses
import inspect
import re
from pathlib import Path
from typing import get_args

import polars as pl

import rvwarehouse
from docs import generate
from rvwarehouse import stats
from rvwarehouse.analysis import binary_single
from rvwarehouse.analysis.results import CASE_COUNTS, ODDS_RATIO
from rvwarehouse.api.queries import SqlSession

SNAPSHOT = Path(__file__).with_name("surface.txt")


def described(wh):
    """`wh` is a copy of the demo's warehouse, in which two runs get saved."""
    sections = [*commands(), *python(rvwarehouse), *python(stats), *rows(wh), *sql(wh)]
    sections += [
        ("python what sql_session yields, .sql", signature(SqlSession.sql)),
        ("settings", wh.config()["setting"]),
        ("environment", environment()),
    ]
    return "".join(
        f"{title}\n" + "".join(f"    {line}\n" for line in lines) for title, lines in sections
    )


def environment():
    sources = Path(rvwarehouse.__file__).parent.rglob("*.py")
    texts = (path.read_text(encoding="utf-8") for path in sources)
    return sorted({name for text in texts for name in re.findall(r"RVW_[A-Z_]+", text)})


def commands():
    for command in generate.commands():
        yield f"command {command.name}", sorted(map(option, command.parameters))


def option(parameter):
    default = f" = {parameter.default}" if parameter.default else ""
    return parameter.usage + (" (required)" if parameter.required else default)


def python(package):
    for name in package.__all__:
        title, value = f"python {package.__name__}.{name}", getattr(package, name)
        if inspect.isclass(value) and issubclass(value, Exception):
            yield f"{title}({', '.join(base.__name__ for base in value.__bases__)})", []
        elif inspect.isclass(value):
            yield title, signature(value)
            for member, method in inspect.getmembers(value):
                if not member.startswith("_") and inspect.isfunction(method):
                    yield f"{title}.{member}", signature(method)
                elif not member.startswith("_") and isinstance(method, property):
                    yield f"{title}.{member} (property)", []
        elif inspect.isfunction(value):
            yield title, signature(value)
        else:
            yield title, list(value) if isinstance(value, dict) else []


def signature(function):
    """Without annotations, whose text changes with Python's and numpy's versions."""
    found, lines = inspect.signature(function), []
    for parameter in found.parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in lines:
            lines.append("*")
        if parameter.default is not parameter.empty and callable(parameter.default):
            lines.append(f"{parameter.name}=...")
        elif parameter.name != "self":
            lines.append(str(parameter.replace(annotation=parameter.empty)))
    if inspect.isfunction(function):
        lines += [f"-> {path}" for path in attributes(return_type(function))]
    return lines


def return_type(function):
    """Even if it is imported only for the type checker."""
    module = inspect.getmodule(inspect.unwrap(function))
    names = dict(vars(module))
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING":
            exec(ast.unparse(node.body), names)
    returned = inspect.signature(function).return_annotation
    return eval(returned, names) if isinstance(returned, str) else returned


def attributes(kind):
    """The fields and properties of the reports in a type, and of the reports within those."""
    if dataclasses.is_dataclass(kind):
        for field in dataclasses.fields(kind):
            yield f".{field.name}"
            yield from (f".{field.name}{inner}" for inner in attributes(field.type))
        yield from (f".{name}" for name, x in vars(kind).items() if isinstance(x, property))
    for part in get_args(kind):
        yield from attributes(part)


def rows(wh):
    group = {"gene": "LDLR", "trait": "LDL", "mask": "lof", "max_maf": 0.01}
    plain = wh.test(**group, test="burden", save="a")
    yield "rows test", columns(plain)
    options = [
        {"test": "skato"},
        {"condition": "rs7412", "top_variant": True},
        {"by_study": True},
        {"leave_out": "study"},
        {"confirm": 1e-300},
        {"method": "monte-carlo", "max_draws": 1000},
        {"wide": True},
    ]
    for given in options:
        frame = wh.test(**group | {"test": "burden"} | given)
        yield f"rows test, added by {given}", columns(frame.drop(plain.columns, strict=False))
    wh.test(**group, test="burden", study="ALDER", save="b")
    frames = {
        "single": wh.single(gene="LDLR", trait="LDL"),
        "single, with a condition": wh.single(gene="BCAM", trait="LDL", condition="rs7412"),
        "explain": wh.explain(**group),
        "list_masks": wh.list_masks(),
        "show_mask": wh.show_mask("lof"),
        "mask_files": wh.mask_files("lof"),
        "list_runs": wh.list_runs(),
        "diff_runs": wh.diff_runs("a", "b").moved,
        "diff_runs.differences": wh.diff_runs("a", "b").differences,
        "config": wh.config(),
        "rv_burden": wh.sql("select unnest(rv_burden('LDL', ['19:45412079:C:T']))"),
        "group_variants": wh.sql("from group_variants('LDL', 'lof', 0.01) limit 0"),
    }
    for method, report in {"qc": wh.qc(trait="LDL"), "info": wh.info()}.items():
        tables = {name: x for name, x in vars(report).items() if isinstance(x, pl.DataFrame)}
        frames |= {f"{method}.{name}": table for name, table in tables.items()}
    for name, frame in frames.items():
        yield f"rows {name}", columns(frame)
    yield "rows test, added by a binary trait", [*CASE_COUNTS, *ODDS_RATIO]
    yield "rows single, added by a binary trait", columns(binary_single.COLUMNS.to_frame())


def columns(frame):
    return [f"{name} {dtype.base_type()}" for name, dtype in frame.schema.items()]


def sql(wh):
    for view in generate.relations(wh):
        yield f"relation {view.name}", [f"{name} {kind}" for name, kind, _ in view.columns]
    for name, parameters, _ in generate.functions(wh):
        yield f"function {name}", parameters


if __name__ == "__main__":
    with generate.demo_warehouse() as demo:
        SNAPSHOT.write_text(described(demo), encoding="utf-8")
