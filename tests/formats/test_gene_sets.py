import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats.groups.gene_sets import read_gene_sets


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "sets.gmt").write_text(text)
        return read_gene_sets(tmp_path / "sets.gmt")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "LDL uptake\tLDLR and friends, by hand\tLDLR\tAPOB\n",
        "LDL uptake\t\tLDLR\tAPOB\tLDLR\t\t\r\n",
        "LDL uptake\t\tLDLR,1.0\tAPOB,1.0\n",
        'LDL uptake\t"an unclosed quote\tLDLR\tAPOB\n',
        'LDL uptake,"a, b",LDLR,APOB\n',
        "pathway\tgenes\nLDL uptake\tLDLR, APOB;\n",
        "pathway\tgene\nLDL uptake\tLDLR\nLDL uptake\tAPOB\n",
    ],
)
def test_layouts(read, text):
    sets = read(text)
    assert (sets.rows.rows(), sets.warnings) == (
        [("LDL uptake", "LDLR"), ("LDL uptake", "APOB")],
        [],
    )


def test_empty_and_repeated_sets_are_reported(read):
    empty, repeated = read("A\tna\tLDLR\nB\tna\nA\tna\tAPOB\n").warnings
    assert "line 2: skipped" in empty
    assert "line 3: 'A' is on line 1 too" in repeated


@pytest.mark.parametrize(
    ("text", "genes", "message"),
    [
        ("name\tabout\tgenes\nA\tna\tLDLR\tAPOB\n", ["LDLR", "APOB"], "line 1: skipped"),
        ("A\tLDLR\tAPOB\nB\tna\tLDLR\n", ["APOB", "LDLR"], "line 1: 'LDLR' is read as the set's"),
        ("set,gene\nlipids,LDLR\nLipids,APOB\n", ["LDLR", "APOB"], "'Lipids' looks like 'lipids'"),
    ],
)
def test_likely_slips_are_reported(read, text, genes, message):
    sets = read(text)
    [warning] = sets.warnings
    assert sets.rows["gene"].to_list() == genes
    assert message in warning


@pytest.mark.parametrize(
    "text", ["", "A na LDLR APOB\n", pytest.param("A,na," + "G" * 2**18, id="long")]
)
def test_refusals(read, text):
    with pytest.raises(InputError, match="parted by tabs"):
        read(text)
