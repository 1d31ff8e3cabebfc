import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats.groups.group_files import read_groups

MEMBERS = [("A", "1", 5, "C", "A", None), ("A", "1", 5, "C", "T", None)]


@pytest.fixture
def read(tmp_path):
    def read(text, *labels):
        (tmp_path / "groups").write_text(text)
        return read_groups(tmp_path / "groups", labels)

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
        "A var 1:5:C:A chr1:5:C:T\nA anno lof missense\n",
        "A\tanno\tlof\tlof\nA\tvar\t1:5_C/A\t1:5_C/T\n",
        "A 1 5 1:5:C:A,1:5:C:T\n",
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
        ("A var 1:5:C:A 1:6:C:A\nA anno lof\n", "line 2: .*1 items and its `var` line 2"),
        ("A var 1:5:C:A\nA anno lof\nA weight 1 2\n", "line 3: .*pair up"),
        ("A var 1:5:C:A\nA anno lof\nA weight x\n", "line 3: 'x' is not a number"),
        ("A var 1:5:C:A\nB anno lof\n", "line 1: A has no `anno`"),
        ("A anno lof\n", "line 1: A has no `var`"),
        ("A var 1:5:C:A\nA var 1:6:C:A\n", "line 2: .*already"),
        ("A 1:5_C/A\nB var 1:6:C:A\nB anno lof\n", "line 1: .*cannot be mixed"),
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


def test_saige_labels_and_weights(read):
    text = "A var 1:5:C:A 1:6:C:A 1:7:C:A\nA anno lof missense syn\nA weight 2 0.5 3\n"
    kept = read(text, "lof", "syn", "misense")
    assert kept.rows["pos", "weight"].rows() == [(5, 2), (7, 3)]
    assert "Did you mean 'missense'?" in kept.warnings[0]
    with pytest.raises(InputError, match="'LoF' never occurs"):
        read(text, "LoF")
    with pytest.raises(InputError, match="needs a file with labels"):
        read("A 1:5:C:A\n", "lof")


def test_saiges_own_file(cases):
    groups = read_groups(cases / "saige/group_new_chrposa1a2_withWeights.txt", ["lof"])
    first = groups.rows.filter(gene="GENE1")
    assert first["pos", "weight"].rows()[:2] == [(1, 7.8), (2, 3.9)]
    assert (first.height, groups.warnings) == (30, [])
    assert read_groups(cases / "saige/group_new_chrposa1a2.txt").rows.height == 101
