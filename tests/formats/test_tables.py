import gzip
import io
import zipfile

import polars as pl
import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats.text.column_types import infer_column
from rvwarehouse.formats.text.headers import Columns
from rvwarehouse.formats.text.tables import read_table

COLUMNS = Columns({"gene": ("symbol",), "score": ()}, [("gene",)])
CLEAN = "gene\tscore\nLDLR\t0.5\nGéne\t1e-12\n"
ROWS = [("LDLR", 0.5), ("Géne", 1e-12)]


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, COLUMNS)

    return read


def values(table):
    return list(zip(table.text("gene"), infer_column(table, "score"), strict=True))


def workbook(*sheets):
    """The least .xlsx that holds these sheets, each a map from row number to cells."""

    def cell(place, value):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    buffer, names, links = io.BytesIO(), "", ""
    with zipfile.ZipFile(buffer, "w") as archive:
        for n, sheet in enumerate(sheets, 1):
            rows = "".join(
                f'<row r="{r}">{"".join(map(cell, (f"{c}{r}" for c in "ABCDEFGH"), cells))}</row>'
                for r, cells in sheet.items()
            )
            xml = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
            archive.writestr(f"xl/{n}.xml", xml)
            names += f'<sheet name="S{n}" sheetId="{n}" r:id="r{n}"/>'
            links += f'<Relationship Id="r{n}" Type="{office}/worksheet" Target="{n}.xml"/>'
        book = f'<workbook xmlns:r="{office}"><sheets>{names}</sheets></workbook>'
        archive.writestr("xl/workbook.xml", book)
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        root = f'<Relationship Id="r" Type="{office}/officeDocument" Target="xl/workbook.xml"/>'
        archive.writestr("_rels/.rels", f"<Relationships>{root}</Relationships>")
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
        *(CLEAN.replace("\n", end) for end in ["\r\n", "\r", "\n\n", "\n\t\n", "\t\n", "\n#x\n"]),
        *(CLEAN.replace("\t", separator) for separator in [",", ";", " ", "   ", " , ", "|"]),
        CLEAN.replace("\t", ";").replace(".", ","),
        CLEAN.replace("gene\tscore", " SYMBOL \tScore"),
        CLEAN.replace("LDLR", '"LDLR"'),
        CLEAN.rstrip(),
        "Gene score table\n\n" + CLEAN,
        "# gene score\n" + CLEAN,
        "##source=x\n#" + CLEAN,
        gzip.compress(CLEAN.encode(), mtime=0),
    ],
)
def test_every_way_of_saving_gives_the_same_values(read, content):
    assert values(read(content)) == ROWS


def test_parquet(read):
    buffer = io.BytesIO()
    pl.DataFrame(ROWS, schema=["Symbol", "score"], orient="row").write_parquet(buffer)
    assert values(read(buffer.getvalue())) == ROWS


def test_workbook_keeps_digits_and_row_numbers(read):
    sheet = {3: ("gene", "score"), 4: ROWS[0], 6: ROWS[1]}
    table = read(workbook({1: ("Notes", "none")}, sheet))
    assert values(table) == ROWS
    assert table.lines.to_list() == [4, 6]
    with pytest.raises(InputError, match="'S1', 'S2'"):
        read(workbook(sheet, sheet))


def test_lines_count_titles_blanks_and_cells_that_span_lines(read):
    table = read('Title\ngene,note\nA,"x\ny"\n\nB,z\n')
    assert table.lines.to_list() == [3, 6]
    assert table.cells["note"].to_list() == ["x\ny", "z"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("a,b\n1,2\n", "no header names the columns 'gene'"),
        ("gene,score\nA,1\nB,0,5\n", "line 3: 3 cells"),
        ("gene,score\nA,0,5\nB\n", "line 2: 3 cells"),
        ("gene score x\nA 1 2\nB 2\n", "line 3: 2 cells"),
        ("gene,Gene\nA,B\n", "line 1: 2 columns are called"),
        ('gene,score\n"A,1\nB,2\n', "line 2: a quotation mark"),
        ("gene\tscore\nA\t12\nB\t1,234\n", "line 3: '1,234'.*thousands"),
        ("gene;score;x\nA;1.234;0,5\n", "line 2: '1.234'.*thousands"),
        (b"\0\0\0\1\2\3", "binary"),
        (b"PK\x03\x04junk", "damaged workbook"),
        (b"PAR1\0junk", "Parquet file is damaged"),
    ],
)
def test_refusals_name_line_and_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        values(read(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [(CLEAN.encode("cp1252"), "line 3.*1252"), ("gene,score\nA,1\nB\n", "line 3: fewer cells")],
)
def test_guesses_are_reported(read, content, message):
    assert pl.Series(read(content).warnings).str.contains(message).any()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1", "NA", ".", "", "-"], [1, None, None, None, None]),
        (["1"] * 300 + ["0.5"], [1.0] * 300 + [0.5]),
        (["1"] * 300 + ["high"], ["1"] * 300 + ["high"]),
        (["TRUE", "no", "NA"], [True, False, None]),
        (["007", "12"], ["007", "12"]),
        (["T", "F"], ["T", "F"]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1.234,5", "\u22122"], [1234.5, -2.0]),
        (["1,234.5", "2"], [1234.5, 2.0]),
        (["1,234,567", "1 000"], [1234567, 1000]),
        (["1.234", "2.345"], [1.234, 2.345]),
    ],
)
def test_types_come_from_every_row(read, cells, expected):
    column = infer_column(read("gene\tscore\n" + "".join(f"A\t{c}\n" for c in cells)), "score")
    assert column.to_list() == expected
    assert column.dtype == pl.Series(expected).dtype
