"""Names and numbers in sentences."""

import math
from collections.abc import Iterable, Mapping

_GROUPS = {"window": "window", "gene_sets": "gene set", "region": "region", "variants": "group"}


def listed(items: Iterable[str], most: int | None = None) -> str:
    """As "A, B and C", without repeats. Two or more past the first `most` are only counted."""
    names = list(dict.fromkeys(items))
    if most is not None and len(names) > most + 1:
        names[most:] = [f"{len(names) - most} others"]
    *rest, last = names
    return f"{', '.join(rest)} and {last}" if rest else last


def noun_of(kind: str, options: Mapping[str, object]) -> str:
    """What one test is of, in a run of `test` or `single`."""
    if kind == "single":
        return "variant"
    return next((noun for option, noun in _GROUPS.items() if options.get(option)), "gene")


def p_value(mlog10p: float) -> str:
    """Two digits of p from its logarithm, which does not underflow."""
    if mlog10p < 3:
        return f"{10**-mlog10p:#.2g}"
    exponent = math.ceil(mlog10p)
    digits, carry = f"{10 ** (exponent - mlog10p):.1e}".split("e")
    return f"{digits}e{int(carry) - exponent}"
