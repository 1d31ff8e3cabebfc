from itertools import product
from math import comb

import numpy as np
import pytest

from rvwarehouse.study import hardy_weinberg
from rvwarehouse.study.hardy_weinberg import hardy_weinberg_p


def by_whole_numbers(n_ref, n_het, n_alt):
    """Counts the arrangements of alleles for every possible table, with no rounding."""
    n, mac = n_ref + n_het + n_alt, n_het + 2 * min(n_ref, n_alt)
    ways = {mac: comb(n, mac) * 2**mac}
    for hets in range(mac, 1, -2):
        homs = (mac - hets) // 2
        ways[hets - 2] = ways[hets] * hets * (hets - 1) // (4 * (homs + 1) * (n - hets - homs + 1))
    return sum(w for w in ways.values() if w <= ways[n_het]) / sum(ways.values())


def test_every_small_table_in_several_batches(monkeypatch):
    monkeypatch.setattr(hardy_weinberg, "_TERMS_PER_BATCH", 100)
    tables = list(product(range(13), repeat=3))
    expected = [by_whole_numbers(*table) for table in tables]
    np.testing.assert_allclose(hardy_weinberg_p(*np.transpose(tables)), expected, rtol=1e-11)


@pytest.mark.parametrize(
    "table",
    [
        (99_990, 9, 1),
        (90_250, 9_500, 250),
        (90_000, 10_000, 0),
        (90_600, 8_800, 600),
        (2_500, 5_100, 2_400),
        (3_000, 4_000, 3_000),
        (0, 900, 0),
    ],
)
def test_large_samples_and_deep_tails(table):
    p = hardy_weinberg_p(*np.transpose([table]))
    np.testing.assert_allclose(p, [by_whole_numbers(*table)], rtol=1e-8)


def test_no_variants():
    assert hardy_weinberg_p([], [], []).shape == (0,)
