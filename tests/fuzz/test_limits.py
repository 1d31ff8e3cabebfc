"""Past a limit, the refusal is clear and takes little memory."""

import gzip
import io
import shutil
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import polars as pl
import pyarrow as pa
import pytest
from polars.testing import assert_frame_equal

from rvwarehouse import Warehouse, limits
from rvwarehouse.analysis.grouping import group_limits
from rvwarehouse.errors import InputError, UsageError, WarehouseError
from rvwarehouse.formats import compressed, parquet_table
from rvwarehouse.formats.annotations.detection import read_annotations
from rvwarehouse.formats.genotypes import open_vcf
from rvwarehouse.formats.genotypes.plink_tables import read_variants
from rvwarehouse.formats.groups.group_files import read_groups
from rvwarehouse.formats.studies import open_study
from rvwarehouse.formats.text import workbook_size
from rvwarehouse.resources import Resources
from rvwarehouse.store.database import open_warehouse
from rvwarehouse.store.ingest import one_study
from tests.formats.study_texts import RMW_COLUMNS, Cohort, write
from tests.formats.test_tables import workbook

UNDER_A_CAP = """
import resource, sys
from pathlib import Path
from rvwarehouse.errors import InputError
from rvwarehouse.formats.groups.group_files import read_groups
from rvwarehouse.formats.studies import open_study

cap = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + 700 * 10**6
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
line, lines = map(Path, sys.argv[1:])
for read in (lambda: open_study([line]), lambda: read_groups(line), lambda: read_groups(lines)):
    try:
        read()
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_gzip_bombs_under_a_memory_cap(tmp_path):
    """Each expands to 4 GB: one endless line, and endless lines."""
    for name, unit in {"line": b"AA", "lines": b"A\n"}.items():
        (tmp_path / name).write_bytes(gzip.compress(unit * 2**21) * 1024)
    command = [sys.executable, "-c", UNDER_A_CAP, "line", "lines"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.splitlines() == [
        *["line, line 1: the line is longer than 256 MB"] * 2,
        "lines: the file expands to more than 200 times its size; if that is right, give it "
        "decompressed",
    ], done.stderr


@pytest.mark.parametrize("read", [lambda path: open_study([path]), open_vcf, read_variants])
def test_an_endless_header(tmp_path, monkeypatch, read):
    monkeypatch.setattr(compressed, "MAX_HEADER_LINES", 100)
    (tmp_path / "a").write_text("##fileformat=VCFv4.2\n" * 5000)
    with pytest.raises(InputError, match="the header is longer than 100 lines"):
        read(tmp_path / "a")


def test_an_endless_line_in_zstd(tmp_path, monkeypatch):
    monkeypatch.setattr(compressed, "MAX_LINE_BYTES", 100)
    (tmp_path / "a.pvar.zst").write_bytes(pa.compress(b"A" * 200, "zstd", asbytes=True))
    with pytest.raises(InputError, match="line 1: the line is longer"):
        read_variants(tmp_path / "a.pvar.zst")


@pytest.mark.parametrize("read", [read_groups, read_annotations])
def test_a_file_too_large_to_hold(tmp_path, monkeypatch, read):
    monkeypatch.setattr(compressed, "MAX_WHOLE_FILE_BYTES", 100)
    (tmp_path / "a").write_text("variant,gene,consequence\n" + "1:5:A:G,A,missense\n" * 10)
    with pytest.raises(InputError, match="the limit for one that is read whole"):
        read(tmp_path / "a")


def test_a_workbook_with_a_cell_in_the_far_corner(tmp_path):
    data = io.BytesIO(workbook({1: ["gene"]}))
    with zipfile.ZipFile(data, "a") as archive:
        archive.writestr("xl/2.xml", '<c r="XFD1048576"><v>1</v></c><c r="A2000000" s="1"/>')
    (tmp_path / "a").write_bytes(data.getvalue())
    with pytest.raises(InputError, match="row 1,048,576 and column 16,384"):
        read_groups(tmp_path / "a")


def test_a_workbook_that_expands_too_far(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook_size, "MAX_WORKBOOK_BYTES", 1 << 20)
    data = io.BytesIO(workbook({1: ["gene"]}))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * (1 << 20))
    (tmp_path / "a").write_bytes(data.getvalue())
    with pytest.raises(InputError, match="expands to more than 1 MB"):
        read_groups(tmp_path / "a")


def test_a_parquet_table_that_expands_too_far(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet_table, "MAX_PARQUET_CELLS", 3)
    pl.DataFrame({"gene": ["A", "B"], "variant": "1:5:A:G"}).write_parquet(tmp_path / "a")
    with pytest.raises(InputError, match="more than 3 cells"):
        read_groups(tmp_path / "a")


def test_one_study_too_many(tmp_path, monkeypatch):
    monkeypatch.setattr(one_study, "MAX_STUDIES_OF_A_TRAIT", 1)
    scores, _ = Cohort.simulate().rmw(tmp_path)
    with Warehouse(tmp_path / "w.duckdb") as wh:
        wh.ingest(scores, study="a", trait="LDL")
        with pytest.raises(WarehouseError, match="'b' cannot be added: trait 'LDL' has 1 stud"):
            wh.ingest(scores, study="b", trait="LDL")
        wh.ingest(scores, study="a", trait="LDL", replace=True)


def test_a_group_past_the_limit_has_a_note_and_the_rest_are_tested(wh, rvw, monkeypatch):
    options = {"trait": wh.sql("select min(trait) from studies").item(), "test": "burden"}
    before = wh.test(all=True, **options)
    limit = before["n_variants"].max() - 1
    large = before["n_variants"] > limit
    monkeypatch.setattr(group_limits, "MAX_GROUP_VARIANTS", limit)
    after = wh.test(all=True, **options)
    note = f"too large to test: {limit + 1} variants, and the limit is {limit}"
    assert set(after.filter(large).select("p", "note").rows()) == {(None, note)}
    assert_frame_equal(after.filter(~large), before.filter(~large))
    assert note in rvw("test", "--all", *(f"--{k}={v}" for k, v in options.items())).stdout
    gene = before.filter(large)["gene"][0]
    assert note in wh.test(gene=gene, combine=True, **options)["note"].item()
    assert note in wh.explain(gene=gene, trait=options["trait"])["reason"]


def test_a_block_past_the_limit_is_refused(wh, monkeypatch):
    monkeypatch.setattr(group_limits, "MAX_GROUP_VARIANTS", 2)
    variants = wh.sql("select distinct variant from scores order by all limit 3")["variant"]
    assert wh.block("LDL", list(variants[:2])).v.shape == (2, 2)
    with pytest.raises(UsageError, match="too large: 3 variants, and the limit is 2"):
        wh.block("LDL", list(variants))


def test_a_group_too_large_for_the_memory(tmp_path):
    rows = (f"1 {pos} A G 400 0.0025 0.0025 2 1 1 398 2 0 1 1.4 0.5 0.5" for pos in range(1, 2501))
    scores = write(tmp_path / "a.txt", ["##Sigma_e2_Hat 1", RMW_COLUMNS, *rows])
    with Warehouse(tmp_path / "w.duckdb") as wh:
        wh.ingest(scores, study="a", trait="LDL")
    query = (
        "select unnest(rv_burden('LDL', list(variant), missing_ld := 'independent')) from scores"
    )
    with Warehouse(tmp_path / "w.duckdb", memory="400MB") as wh:
        note = "too large to test: 2,500 variants need --memory 500MB"
        assert wh.sql(query).select("p", "note").row(0) == (None, note)
    with Warehouse(tmp_path / "w.duckdb", memory="500MB") as wh:
        assert wh.sql(query).select("n_variants", pl.col("p").is_not_null()).row(0) == (2500, True)


def test_ten_thousand_variants_fit_in_the_memory_that_the_note_names(demo_db, tmp_path):
    session = open_warehouse(shutil.copy(demo_db, tmp_path / "w.duckdb"), Resources.of(1, "3.2GB"))
    with closing(session):
        assert group_limits._refusal(10_000, group_limits._memory_of(session)) is None
    assert group_limits._refusal(10_000, 10**9).endswith("need --memory 3.2GB")


def test_the_page_states_every_limit():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text()
    for name, n in vars(limits).items():
        if name.isupper():
            sized = f"{n >> 30} GB" if n >> 30 else f"{n >> 20} MB"
            assert (sized if name.endswith("_BYTES") else f"{n:,}") in page, name
