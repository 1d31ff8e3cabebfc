from pathlib import Path

import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats.lists import read_items, read_paths
from rvwarehouse.formats.manifest import ManifestEntry, read_manifest


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes `sub/list`. `both` is in its folder and in the working directory."""
    monkeypatch.chdir(tmp_path)
    Path("sub").mkdir()
    for name in ["both", "sub/both", "sub/a b #1", "sub/cov", "here"]:
        Path(name).touch()

    def write(text):
        Path("sub/list").write_text(text)
        return Path("sub/list")

    return write


def test_items(write):
    items = read_items(write("# mine\nVariant\nrs1, rs2 # two\n\n1:5:A:C\n1 6 A C\n"))
    assert items == [(3, "rs1"), (3, "rs2"), (5, "1:5:A:C"), (6, "1:6:A:C")]


def test_a_date_among_items(write):
    with pytest.raises(InputError, match=r"line 2: '2-Sep'.*date"):
        read_items(write("LDLR\n2-Sep\n"))


def test_paths_prefer_the_working_directory(write):
    paths = read_paths(write('both\n# no\n a b #1 \n"cov"\n'))
    assert paths == [Path("both"), Path("sub/a b #1"), Path("sub/cov")]
    with pytest.raises(InputError, match="line 2: there is no file 'gone'"):
        read_paths(write("both\ngone\n"))


def test_manifest_joins_split_files_and_prefers_its_folder(write):
    text = (
        "Cohort,Phenotype,Score file,cov,absent\n"
        "01,NA,both,cov,Reference\nB,LDL,here,,\n01,NA,a b #1,here,\n"
    )
    scores, covs = (Path("sub/both"), Path("sub/a b #1")), (Path("sub/cov"), Path("here"))
    assert read_manifest(write(text)) == [
        ManifestEntry("01", "NA", scores, covs, "reference"),
        ManifestEntry("B", "LDL", (Path("here"),), None, None),
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,gone,,", "line 2: there is no file"),
        (",here,,", "line 2: the study has no name"),
        ("A,here,,maybe", "line 2: absent must be"),
        ("A,here,,\nA,here,,", "line 3: .*on line 2"),
        ("A,here,cov,\nA,both,,", "line 3: some rows"),
        ("A,here,,unknown\nA,both,,reference", "line 3: absent is"),
        ("", "no studies"),
    ],
)
def test_bad_manifests(write, rows, message):
    with pytest.raises(InputError, match=message):
        read_manifest(write(f"study,score,cov,absent\n{rows}\n"))
