import threading

import pytest

from rvwarehouse.formats import ahead


def failing_after(count):
    yield from range(count)
    raise ValueError("late")


@pytest.mark.parametrize("threads", [1, 2])
def test_an_error_comes_after_the_items_before_it(threads):
    got = []
    with ahead.allowed(threads), pytest.raises(ValueError, match="late"):
        got.extend(ahead.read_ahead(failing_after(5), depth=3))
    assert got == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("threads", [1, 2])
def test_one_thread_means_one(threads):
    with ahead.allowed(threads):
        [reader] = ahead.read_ahead((threading.get_ident() for _ in range(1)), depth=2)
    assert (reader == threading.get_ident()) == (threads == 1)


def test_it_reads_no_further_than_its_depth():
    source = iter(range(100))
    with ahead.allowed(2):
        items = ahead.read_ahead(source, depth=3)
        assert next(items) == 0
        items.close()
    assert next(source) <= 4
