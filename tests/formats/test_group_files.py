import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats.groups import read_groups

MEMBERS = [("A", "1", 5, "C", "A", None), ("A", "1", 5, "C", "T", None)]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "groups").write_text(text)
        return read_groups(tmp_path / "groups")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "A   1:5:C:A chr1:5:c:t\n",
        "A\t1:5_C/A,T\n",
        "A\t1:5_C/A_missense\t1:5_C/T_rs1\n",
        "A\t1\t5\t5\t1:5_C/A\t1:5_C/T\n",
        'A,"1:5_C/A,T",,\n',
        "A;1:5:C:A;1:5:C:T # two\n",
        "# gene variant\nA 1:5:C:A 1:5:C:T\n",
        "My groups\n\nA 1:5:C:A 1:5:C:T\n",
        "Variant,Group\n1:5:C:A,A\n1:5:C:T,A\n",
    ],
)
def test_layouts(read, text):
    assert read(text).rows.rows() == MEMBERS


def test_weights(read):
    rows = read("gene;variant;weight\nA;1:5:C:A;0,5\nA;1:6:C:A;2\n").rows
    assert rows["weight"].to_list() == [0.5, 2.0]


def test_repeats_and_empty_groups_are_reported(read):
    groups = read("A 1:5:C:A 1:5_C/A,T\nB\n")
    assert groups.rows.rows() == MEMBERS
    empty, repeated = groups.warnings
    assert "line 2: skipped 'B'" in empty
    assert "line 1: a variant is repeated" in repeated


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A 1:5:C:A\nB 1:6:C\n", "line 2: '1:6:C' is not a variant"),
        ("A rs1 rs2\nB 1:5:C:A\n", "line 1: 'rs1' is not a variant"),
        ("1:5:C:A 1:6:C:A\n", "line 1: .*not a gene's name"),
        ("gene,variant,weight\nA,1:5:C:A,high\n", "line 2: 'high' is not a number"),
        ("gene,variant,weight\nA,1:5:C:A,1\nA,1:5:C:A,2\n", "line 3: .*another weight"),
        ("", "no groups"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("name", "count"), [("tutorial/group.file", 31), ("quirks/test.twochroms.mask.tab.gz", 35)]
)
def test_files_of_other_programs(cases, name, count):
    groups = read_groups(cases / name)
    assert (groups.rows.height, groups.warnings) == (count, [])
