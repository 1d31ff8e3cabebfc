"""Numbers and names as a figure prints them."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from rvwarehouse.report import prose

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TESTS = {
    "skat": "SKAT",
    "vt": "VT",
    "skato": "SKAT-O",
    "skato-acat": "SKAT-O (ACAT)",
    "acatv": "ACAT-V",
    "acato": "ACAT-O",
}
MINUS, TIMES = "\N{MINUS SIGN}", "\N{MULTIPLICATION SIGN}"


def p_value(mlog10p: float) -> str:
    digits, _, exponent = prose.p_value(mlog10p).partition("e")
    return f"{digits} {TIMES} 10{exponent.translate(_RAISED)}" if exponent else digits


def number(value: float, decimals: int | None = None) -> str:
    """With a true minus sign. By default to three digits."""
    if decimals is None and 100 <= abs(value) < 1e6:
        decimals = 0
    text = f"{value:#.3g}" if decimals is None else f"{value:z,.{decimals}f}"
    text = text.replace("inf", "∞")
    return text.replace("-", MINUS)


def percent(share: float) -> str:
    return f"{Decimal(f'{share * 100:.3g}'):f}%"


def shortened(name: str, most: int = 32) -> str:
    """On one line. The end is kept, since long names often differ only there."""
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most - 9]}…{name[-8:]}"


def test_name(test: str) -> str:
    return _TESTS.get(test, test)


def analysis(row: Mapping[str, Any]) -> str:
    """Whichever of test, mask, cutoff and weights the row has."""
    parts = (
        (test := row.get("test")) and test_name(test),
        (mask := row.get("mask")) and shortened(mask),
        (cutoff := row.get("max_maf")) and f"MAF ≤ {percent(cutoff)}",
        (weights := row.get("weights")) and f"{shortened(weights)} weights",
    )
    return ", ".join(filter(None, parts))
