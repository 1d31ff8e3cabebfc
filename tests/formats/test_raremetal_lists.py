"""The quick ways through a covariance row's lists take nothing that the careful way refuses."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats.raremetal.cov_text import PositionText, parse_entries

EXPECTED = PositionText(np.array([5, 10, 100]))


def parse(positions, covariances):
    rows = pl.DataFrame({"line": [4, 5], "MARKER_POS": positions, "COV": covariances})
    return parse_entries(Path("cov.txt"), rows, EXPECTED, 0)


@pytest.mark.parametrize("word", ["0.1", "-7.55452e-07", "1E3", ".5", "5.", "+2", "4.9e-324"])
@pytest.mark.parametrize("end", ["", ","])
def test_numbers_are_read_exactly(word, end):
    entries = parse([f"5,10{end}", "10,"], [f"1,{word}{end}", "3,"])
    assert entries.values.tolist() == [1, float(word), 3]
    assert entries.lengths.tolist() == [2, 1]
    assert entries.positions is None


@pytest.mark.parametrize(
    "word", ["", " 1", "1 ", "1e", "0x10", "1.2.3", "-", "NA", "nan(1)", "1d3"]
)
def test_what_is_no_number_is_refused(word):
    with pytest.raises(InputError, match=r"line 5.*is not a number"):
        parse(["5,", "10,100,"], ["1,", f"1,{word},"])


@pytest.mark.parametrize("listed", [[5, 1], [5, 11], [5, 100], [10, 100]])
def test_other_positions_are_left_to_be_matched(listed):
    entries = parse([",".join(map(str, listed)), "10"], ["1,2", "3"])
    assert entries.positions.tolist() == [*listed, 10]


def test_a_list_of_another_length_is_refused():
    with pytest.raises(InputError, match="3 positions but 2 covariances"):
        parse(["5,10,100", "10"], ["1,2", "3"])
