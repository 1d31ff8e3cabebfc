"""Groups of nearly one size share a stack, and their padding changes no row."""

import pytest
from polars.testing import assert_frame_equal

from rvwarehouse.analysis.grouping import groups
from rvwarehouse.stats.gene_tests import rho_grid
from rvwarehouse.stats.registry import TESTS


@pytest.mark.parametrize(
    "options",
    [
        {"test": list(TESTS), "collapse_mac": 3, "top_variant": True},
        {"test": ["burden", "skat", "vt"], "by_study": True, "weights": "madsen-browning"},
        {"test": ["burden", "skato"], "condition": "auto"},
        {"test": ["skat", "vt"], "method": "monte-carlo", "max_draws": 500},
    ],
)
def test_padding_changes_no_row(loaded, monkeypatch, options):
    expected = loaded.test(all=True, trait="LDL", **options)
    monkeypatch.setattr(groups, "_PAD_FROM", 0)
    monkeypatch.setattr(rho_grid, "_REDUCE_FROM", 2)
    found = loaded.test(all=True, trait="LDL", **options)
    assert_frame_equal(found, expected, rel_tol=1e-8, abs_tol=1e-10)
