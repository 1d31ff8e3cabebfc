import csv
import gzip
import io
import json
import os

import duckdb
import polars as pl
import pytest

from rvwarehouse.errors import RvwError, UsageError
from rvwarehouse.formats.atomic import atomic_path
from rvwarehouse.formats.output import write_rows

FRAME = pl.DataFrame({"gene": ['a\tb\n"c",', None], "p": [0.1 + 0.2, 5e-324]})
READERS = {
    "tsv": lambda path: pl.read_csv(path, separator="\t", null_values="NA"),
    "CSV": lambda path: pl.read_csv(path, null_values="NA"),
    "json.gz": lambda path: pl.DataFrame(json.loads(gzip.decompress(path.read_bytes()))),
    "parquet": pl.read_parquet,
}


@pytest.mark.parametrize("extension", READERS)
def test_frames_read_back_exactly(tmp_path, extension):
    out = tmp_path / f"rows.{extension}"
    write_rows([FRAME.clear(), FRAME, FRAME], out)
    assert READERS[extension](out).equals(pl.concat([FRAME, FRAME]))
    assert list(tmp_path.iterdir()) == [out]


@pytest.mark.parametrize(("format", "text"), [(None, "gene\tp\n"), ("json", "[]\n")])
def test_no_rows(capsys, format, text):
    write_rows([FRAME.clear()], None, format)
    assert capsys.readouterr().out == text


def test_json_has_no_nan(capsys):
    write_rows([pl.DataFrame({"x": [float("nan"), float("inf")]})], None, "json")
    assert json.loads(capsys.readouterr().out) == [{"x": None}, {"x": None}]


def test_duckdb_types(capsys, tmp_path):
    frame = duckdb.sql(
        "select [1.5::double, 'nan'] l, {'a': date '2020-01-02'} s, map {1: 2} m, 'a'::blob b, "
        "3::hugeint h, null n, 'x'::enum('x') e, time '01:02:03' t"
    ).pl()
    write_rows([frame], None, "json")
    assert json.loads(capsys.readouterr().out) == [
        {"l": [1.5, None], "s": {"a": "2020-01-02"}, "m": {"1": 2}, "b": "61"}
        | {"h": 3, "n": None, "e": "x", "t": "01:02:03"}
    ]
    write_rows([frame], None, "csv")
    _, row = csv.reader(io.StringIO(capsys.readouterr().out))
    assert row == ["[1.5,null]", '{"a":"2020-01-02"}', '{"1":2}', "61", "3", "NA", "x", "01:02:03"]
    write_rows([frame], tmp_path / "all.parquet")
    assert pl.read_parquet(tmp_path / "all.parquet").columns == frame.columns


def test_csv_defuses_formulas_only(capsys):
    formulas, harmless = ["=1+1", "@A1", "-2+3", "+SUM(A1)"], ["+-+", "(-)+?", "-1.5e-3", "-"]
    write_rows([pl.DataFrame({"=x": formulas + harmless, "n": -1})], None, "csv")
    rows = list(csv.reader(io.StringIO(capsys.readouterr().out)))
    assert rows == [["'=x", "n"], *([c, "-1"] for c in [*(f"'{f}" for f in formulas), *harmless])]


@pytest.mark.parametrize(
    ("name", "format"), [("a.xls", None), ("a.parquet.gz", None), (None, "parquet"), (None, "x")]
)
def test_wrong_usage(tmp_path, name, format):
    with pytest.raises(UsageError):
        write_rows([FRAME], name and tmp_path / name, format)


def test_a_failure_leaves_the_old_file(tmp_path):
    def frames():
        yield FRAME
        raise KeyboardInterrupt

    out = tmp_path / "rows.tsv"
    out.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_rows(frames(), out)
    assert (out.read_text(), list(tmp_path.iterdir())) == ("old", [out])


def test_a_missing_folder_is_our_error(tmp_path):
    with pytest.raises(RvwError, match="Cannot write"):
        write_rows([FRAME], tmp_path / "gone" / "rows.tsv")


def test_pipes_and_links_are_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with atomic_path(tmp_path / "pipe") as path:
        assert path == tmp_path / "pipe"
    (tmp_path / "link").symlink_to("target")
    with atomic_path(tmp_path / "link") as path:
        path.write_text("new")
    assert (tmp_path / "target").read_text() == "new"
