"""What editors, terminals and spreadsheets do to the files of each reader."""

import unicodedata

import polars as pl
import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations.detection import read_annotations
from rvwarehouse.formats.groups.group_files import read_groups
from rvwarehouse.formats.lists import read_items, read_paths
from rvwarehouse.formats.manifest import read_manifest
from tests.formats.study_texts import Cohort, Read
from tests.formats.test_tables import workbook

NAME = "Müller é"
APART = unicodedata.normalize("NFD", NAME)
TABLE = f"gene,variant\n{NAME},1:5:A:C\n"


def rows_of(file):
    return file.rows if hasattr(file, "rows") else pl.concat(file.chunks(pl.DataFrame()))


@pytest.mark.parametrize("read", [read_annotations, read_groups])
@pytest.mark.parametrize(
    "content",
    [
        TABLE.replace(NAME, APART),
        TABLE.replace(" ", "\xa0"),
        TABLE.replace(NAME, f"\x1b[01;31m\x1b[K{NAME}\x1b[m\x1b[K"),
        TABLE.encode().replace("é".encode(), "é".encode("cp1252")),
        f"```csv\n{TABLE}```\n",
        workbook({1: ("gene", "variant"), 2: (APART, "1:5:A:C")}),
    ],
    ids=["accents apart", "no-break space", "colour", "two encodings", "fence", "workbook"],
)
def test_what_looks_the_same_reads_the_same(save, read, content):
    assert rows_of(read(save(content)))["gene", "pos"].rows() == [(NAME, 5)]


@pytest.mark.parametrize("on_disk", [NAME, APART, NAME.replace(" ", "\xa0")])
@pytest.mark.parametrize("typed", [NAME, APART])
def test_files_are_found_in_any_spelling(save, tmp_path, on_disk, typed):
    file = tmp_path / on_disk / on_disk
    file.parent.mkdir()
    file.touch()
    [found] = read_paths(save(f"{typed}/{typed}\n"))
    assert found.samefile(file)


def test_a_spreadsheet_error_is_no_comment(save):
    with pytest.raises(InputError, match="line 3: '#DIV/0!' is not a variant"):
        read_annotations(save("variant,gene\n1:5:A:C,A\n#DIV/0!,B\n"))


@pytest.mark.parametrize("slip", ["ldlr", "LDLR.", "\uff2cDLR"])
def test_genes_that_look_alike_are_reported(save, slip):
    [warning] = read_groups(save(f"LDLR 1:5:A:C\n{slip} 1:6:A:C\n")).warnings
    assert f"line 2: '{slip}' looks like 'LDLR'" in warning


def test_hyphens_tell_genes_apart(save):
    assert not read_groups(save("KRTAP1-11 1:5:A:C\nKRTAP11-1 1:6:A:C\n")).warnings


def test_traits_that_look_alike_are_reported(save, caplog):
    read_manifest(save("study,trait,score\nA,LDL,saved\nB,ldl,saved\n"))
    assert "line 3: 'ldl' looks like 'LDL'" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "gene,variant,note\nLDLR,1:5:A:C,seen twice\nLDLR,1:6:G:T,\n",
        "#CHROM\tPOS\tID\tREF\tALT\nchr1\t5\t.\tA\tC\nchr1\t6\t.\tG\tT\n",
        "SNP P\n1:5:A:C 0.1\n1:6:G:T 0.2\n",
        "My hits\nVariants\n1:5:A:C, 1:6:G:T\n",
        "# LDLR variants\n1:5:A:C 1:6:G:T\n",
    ],
)
def test_a_list_of_variants_may_be_a_table(save, content):
    assert [item for _, item in read_items(save(content))] == ["1:5:A:C", "1:6:G:T"]


def test_a_row_of_a_list_needs_its_variant(save):
    with pytest.raises(InputError, match="line 3: the variant is missing"):
        read_items(save("variant,note\nrs1,a\n,b\n"))


def test_study_headers_in_any_case_and_padding(tmp_path):
    files = Cohort.simulate().rvtests(tmp_path)
    clean = Read(files[0])
    for file in files:
        header, rows = file.read_text().split("\n", 1)
        file.write_text(header.lower().replace("\t", " \t ") + "\n" + rows)
    edited = Read(files[0])
    assert edited.scores.equals(clean.scores)
    assert (edited.v == clean.v).all()


def test_a_workbook_is_no_study_file(save):
    with pytest.raises(InputError, match="zip archive or a workbook"):
        Read(save(workbook({1: ("CHROM", "POS")})))


def test_chromosomes_that_pandas_wrote_as_floats(save):
    rows = "".join(f"{chrom},5.0,A,C\n" for chrom in ["1.0", "10.0", "23.0", "02", "GL000192.1"])
    read = read_annotations(save("chrom,pos,ref,alt\n" + rows))
    assert rows_of(read)["chrom"].to_list() == ["1", "10", "X", "2", "GL000192.1"]


def test_a_table_loses_ensembl_versions_as_other_formats_do(save):
    read = read_annotations(save("variant,gene_id,transcript\n1:5:A:C,ENSG01.7,ENST02.3\n"))
    assert rows_of(read)["gene", "gene_id", "transcript"].row(0) == ("ENSG01", "ENSG01", "ENST02")


def test_tables_joined_end_to_end(save):
    part = "Variant,gene,cadd\n1:{}:A:C,A,2.5\n"
    read = read_annotations(save(part.format(5) + part.format(6)))
    assert rows_of(read)["pos", "cadd"].rows() == [(5, 2.5), (6, 2.5)]


def test_a_list_of_files_under_a_heading(save, tmp_path):
    listed = save(workbook({1: ("Score files", ""), 2: ("saved", "")}))
    assert read_paths(listed) == [listed]
    (tmp_path / "cov").touch()
    assert read_paths(save("cov\nsaved\n")) == [tmp_path / "cov", listed]
