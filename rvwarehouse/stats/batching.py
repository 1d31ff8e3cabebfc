"""Cut a stack into pieces, so that working memory does not grow with the number of groups."""

from collections.abc import Iterator

# Small enough for the working arrays to stay in the processor's cache.
_ELEMENTS = 1 << 17


def slices(groups: int, elements_each: int) -> Iterator[slice]:
    """Consecutive runs of groups, each of a bounded total size, or a single group."""
    step = max(1, _ELEMENTS // max(1, elements_each))
    return (slice(start, start + step) for start in range(0, groups, step))
