"""Any input gives a result or our own error. RVW_FUZZ=300 tries so many fresh cases a parser."""

import pytest

from tests.fuzz.parsers import PARSERS, Parser, text
from tests.fuzz.running import FRESH_CASES, fuzz


@pytest.mark.parametrize("name", PARSERS)
def test_damaged_files(tmp_path, name):
    fuzz(PARSERS[name], tmp_path, FRESH_CASES or 6)


def test_a_careless_parser_is_caught(tmp_path):
    careless = Parser(text("1 2\n3 4\n"), lambda path: list(map(int, path.read_bytes().split())))
    with pytest.raises(ValueError, match=r"invalid literal|Exceeds the limit"):
        fuzz(careless, tmp_path, 30)
