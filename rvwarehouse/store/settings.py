"""Settings kept in the warehouse, such as the QC limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from rvwarehouse.errors import UnknownNameError, UsageError
from rvwarehouse.formats.build_names import genome_build
from rvwarehouse.store.annotations import source_order
from rvwarehouse.store.session import Session


def proportion(name: str, value: str | float) -> float:
    try:
        number = float(value)
    except ValueError:
        number = math.nan
    if not 0 <= number <= 1:
        raise UsageError(f"{name} must be a number from 0 to 1, not '{value}'.")
    return number


def _text(name: str, value: str | float) -> str:
    return str(value)


@dataclass(frozen=True)
class Setting:
    meaning: str
    parse: Callable[[str, str | float], object]


SETTINGS = {
    "min_call_rate": Setting("QC: the least call rate, per study and variant", proportion),
    "min_hwe_p": Setting("QC: the least Hardy-Weinberg p, per study and variant", proportion),
    "build": Setting("the genome build of the studies' positions", lambda _, x: genome_build(x)),
    "source_order": Setting("annotation sources; where they disagree, the first wins", _text),
}


def read(session: Session, name: str) -> str | None:
    if name == "source_order":
        return ",".join(source_order.current(session)) or None
    value = session.value("select value from internal.settings where name = $name", name=name)
    return None if value is None else str(value)


def write(session: Session, name: str, value: str) -> None:
    session.run("delete from internal.settings where name = $name", name=name)
    session.insert("settings", name=name, value=value)


def known_name(name: str) -> str:
    """A setting's name, typed with dashes or underscores."""
    key = name.replace("-", "_").lower()
    if key not in SETTINGS:
        raise UnknownNameError.among("setting", name, SETTINGS)
    return key


def change(session: Session, name: str, value: str | float) -> None:
    key = known_name(name)
    text = str(SETTINGS[key].parse(key, value))
    if key == "source_order":
        source_order.change(session, [part.strip() for part in text.split(",") if part.strip()])
    else:
        write(session, key, text)


def listing(session: Session) -> pl.DataFrame:
    rows = [(name, read(session, name), setting.meaning) for name, setting in SETTINGS.items()]
    return pl.DataFrame(
        rows, dict.fromkeys(["setting", "value", "meaning"], pl.String), orient="row"
    )
