"""Which groups are too large: for the limit, or for the memory that was given."""

from collections.abc import Iterable
from itertools import count
from math import isqrt

from rvwarehouse.errors import UsageError
from rvwarehouse.limits import BYTES_A_PAIR, MAX_GROUP_VARIANTS
from rvwarehouse.resources import LEAST_MEMORY, Resources, as_size, parse_size
from rvwarehouse.store.session import Session

TOO_LARGE = "too large to test"

_LEAST = Resources(1, LEAST_MEMORY)
_ALWAYS_FITS = isqrt(_LEAST.working_memory // BYTES_A_PAIR)  # variants
_MEMORY_STEP = 10**8


def excess(session: Session, sizes: Iterable[int]) -> dict[int, str]:
    """For each number of variants that is too large, why."""
    large = {size for size in sizes if size > min(_ALWAYS_FITS, MAX_GROUP_VARIANTS)}
    memory = _memory_of(session) if large else 0
    return {size: why for size in large if (why := _refusal(size, memory))}


def _refusal(size: int, memory: int) -> str | None:
    if size > MAX_GROUP_VARIANTS:
        return f"{size:,} variants, and the limit is {MAX_GROUP_VARIANTS:,}"
    if (needed := BYTES_A_PAIR * size**2) > memory:
        return f"{size:,} variants need --memory {as_size(_enough_for(needed))}"
    return None


def _memory_of(session: Session) -> int:
    """The memory for arrays. DuckDB's share tells it, at every door and on every worker."""
    try:
        share = parse_size(session.value("select current_setting('memory_limit')"))
    except UsageError:  # an analyst's own connection with no limit
        return Resources.of().working_memory
    return int(share * _LEAST.working_memory / _LEAST.database_memory)


def _enough_for(arrays: int) -> int:
    """A --memory that leaves so much for arrays, with room for DuckDB's rounding of its share."""
    steps = count(_MEMORY_STEP, _MEMORY_STEP)
    return next(x for x in steps if Resources(1, x).working_memory >= 1.1 * arrays)
