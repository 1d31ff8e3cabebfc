"""All that users may depend on, as text with one fact a line. `make surface` rewrites it."""

import dataclasses
import inspect
from pathlib import Path

import rvwarehouse
from docs import generate
from rvwarehouse import stats
from rvwarehouse.analysis.results import CASE_COUNTS, ODDS_RATIO

SNAPSHOT = Path(__file__).with_name("surface.txt")


def described(wh):
    """`wh` is a copy of the demo's warehouse, in which two runs get saved."""
    sections = [*commands(), *python(rvwarehouse), *python(stats), *rows(wh), *sql(wh)]
    return "".join(
        f"{title}\n" + "".join(f"    {line}\n" for line in lines) for title, lines in sections
    )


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
    if dataclasses.is_dataclass(returned := found.return_annotation):
        lines += [f"-> .{field.name}" for field in dataclasses.fields(returned)]
    return lines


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
        {"wide": True},
    ]
    for given in options:
        frame = wh.test(**group | {"test": "burden"} | given)
        yield f"rows test, added by {given}", columns(frame.drop(plain.columns, strict=False))
    wh.test(**group, test="burden", study="ALDER", save="b")
    frames = {
        "single": wh.single(gene="LDLR", trait="LDL"),
        "explain": wh.explain(**group),
        "list_masks": wh.list_masks(),
        "show_mask": wh.show_mask("lof"),
        "list_runs": wh.list_runs(),
        "diff_runs": wh.diff_runs("a", "b").moved,
        "config": wh.config(),
        "rv_burden": wh.sql("select unnest(rv_burden('LDL', ['19:45412079:C:T']))"),
        "group_variants": wh.sql("from group_variants('LDL', 'lof', 0.01) limit 0"),
    }
    for name, frame in frames.items():
        yield f"rows {name}", columns(frame)
    yield "rows test, added by a binary trait", [*CASE_COUNTS, *ODDS_RATIO]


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
