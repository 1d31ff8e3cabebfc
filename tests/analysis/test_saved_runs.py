import math
import os
import shlex
import subprocess
import sys
import tempfile
from dataclasses import fields, replace
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from rvwarehouse import UnknownNameError, UsageError, WarehouseError
from rvwarehouse.analysis.requests import GroupRequest, SingleRequest
from rvwarehouse.analysis.runs import run_options, saving
from rvwarehouse.formats.checksums import sha256_of
from rvwarehouse.formats.manifest import read_manifest
from rvwarehouse.store import runs

LDLR = {"gene": "LDLR", "trait": "LDL", "test": "burden"}
CLIENT = """
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=True)
print(connection.sql(sys.argv[2]).fetchall())
"""
HOLD_OPEN = """
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=True)
print(flush=True)
input()
"""


@pytest.fixture(autouse=True)
def spools(tmp_path, monkeypatch):
    folder = tmp_path / "spools"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def other_reader(wh, monkeypatch):
    monkeypatch.setattr(saving, "LOCK_PATIENCE", 0)
    command = [sys.executable, "-c", HOLD_OPEN, wh.path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        yield
        process.communicate(b"\n")


def changed(wh):
    return dict(wh.list_runs().select("run", "changed").drop_nulls().rows())


def files_of(demo_files, study, trait):
    entries = read_manifest(demo_files.manifest)
    return next(e for e in entries if (e.study, e.trait) == (study, trait)).score_files


def test_rows_come_back_at_every_door(wh, spools):
    genes = wh.test(all=True, test="burden", save="it's")
    variants = wh.single(gene="LDLR", save="each")

    for name, rows in {"it's": genes, "each": variants}.items():
        assert_frame_equal(wh.show_run(name).rows, rows, check_exact=True)
        viewed = wh.sql("from results where run = ?", [name]).select(rows.columns)
        assert_frame_equal(viewed, rows, check_dtypes=False, check_exact=True)
    assert wh.sql("select n_rows from runs order by run desc")["n_rows"].to_list() == [
        genes.height,
        variants.height,
    ]
    assert changed(wh) == {}
    assert list(spools.iterdir()) == []


def test_any_frame_comes_back_exactly(wh):
    wh.test(**LDLR, save="model")
    record = replace(wh.show_run("model").record, run="odd")
    rows = pl.DataFrame(
        {
            'a "b"; --': ["", None, "é\t'"],
            "cases": [2**63 - 1, None, -1],
            "small": pl.Series([1, 2, None], dtype=pl.UInt32),
            "p": [5e-324, math.nan, math.inf],
            "flag": [True, None, False],
            "unset": pl.Series([None] * 3, dtype=pl.String),
        }
    )
    with wh._file.change() as session:
        runs.save(session, record, [rows[:1], rows[:0], rows[1:]])
        with pytest.raises(UsageError, match="column 'Run'"):
            runs.save(session, replace(record, run="bad"), [rows.rename({"p": "Run"})])

    assert_frame_equal(wh.show_run("odd").rows, rows, check_exact=True)
    assert wh.show_run("odd").record == record
    assert wh.sql("from results").schema["flag"] == pl.Boolean
    wh.drop_run("odd")
    assert "flag" not in wh.sql("from results")


def test_a_plain_client_reads_the_rows(wh):
    wh.test(**LDLR, save="genes")
    rows = wh.single(gene="LDLR", save="each")
    wh.close()
    query = "select count(af), max(len(studies)) from results join runs using (run)"
    python = os.environ.get("RVW_OLD_DUCKDB", sys.executable)
    printed = subprocess.check_output([python, "-I", "-c", CLIENT, wh.path, query], text=True)
    assert printed.strip() == str([(rows["af"].count(), 12)])


def test_a_name_in_use_needs_replace(wh):
    wh.test(**LDLR, save="a")
    with pytest.raises(WarehouseError, match="--replace"):
        wh.iter_test(all=True, save="a")
    with pytest.raises(UsageError, match="--save"):
        wh.test(**LDLR, replace=True)
    rows = wh.single(gene="PCSK9", save="a", replace=True)
    assert wh.sql("from results").height == rows.height
    wh.drop_run("a")
    with pytest.raises(UnknownNameError):
        wh.show_run("a")


def test_an_interrupted_scan_keeps_the_earlier_run(wh, spools):
    rows = wh.test(**LDLR, save="a")
    frames = wh.iter_test(all=True, test="burden", save="a", replace=True)
    next(frames)
    with pytest.raises(KeyboardInterrupt):
        frames.throw(KeyboardInterrupt)
    assert_frame_equal(wh.show_run("a").rows, rows)
    assert list(spools.iterdir()) == []


def test_a_failed_write_keeps_the_earlier_run(wh):
    rows = wh.test(**LDLR, save="a")
    record = wh.show_run("a").record
    with pytest.raises(UsageError, match="same columns"), wh._file.change() as session:
        runs.save(session, record, [rows[:1], rows.drop("p")], replace=True)
    assert_frame_equal(wh.show_run("a").rows, rows)


def test_a_locked_warehouse_loses_no_row(wh, other_reader):
    taken = []
    with pytest.raises(saving.NotSavedError, match="locked") as caught:
        taken.extend(wh.iter_test(gene="LDLR", save="a"))
    assert_frame_equal(pl.concat(taken), wh.test(gene="LDLR"))
    assert_frame_equal(pl.read_parquet(caught.value.rows), pl.concat(taken))
    assert wh.list_runs().is_empty()


def test_a_change_before_the_commit_is_not_recorded_as_used(wh, monkeypatch):
    commit = saving._commit

    def after_a_change(*arguments):
        wh.remove(study="BIRCH")
        commit(*arguments)

    monkeypatch.setattr(saving, "_commit", after_a_change)
    wh.test(**LDLR, save="a")
    assert changed(wh) == {"a": "study 'BIRCH' (LDL) removed"}


def test_a_file_of_variants(wh, tmp_path):
    listed = wh.single(gene="LDLR", trait="LDL")["variant"][:3].to_list()
    path = tmp_path / "variants.txt"
    path.write_text("\n".join(listed))
    wh.test(variants=str(path), test="burden", save="a")
    assert wh.sql("select files from runs").item().to_list() == [
        {"path": str(path), "content": " ".join(listed), "sha256": sha256_of(path)}
    ]

    frames = wh.iter_test(variants=str(path), test="burden", save="b")
    next(frames)
    path.write_text(listed[0])
    with pytest.raises(saving.NotSavedError, match="changed during the scan"):
        list(frames)
    assert changed(wh) == {"a": f"file '{path}' edited"}
    path.unlink()
    assert changed(wh) == {}


def test_studies_mark_only_the_runs_that_pool_them(wh, demo_files):
    wh.test(**LDLR, save="all")
    wh.test(**LDLR, study="alder", save="one")
    scores = files_of(demo_files, "BIRCH", "LDL")
    wh.ingest(scores, study="BIRCH", trait="LDL", absent="reference", replace=True)
    wh.ingest(scores, study="BIRCH", trait="BMI")
    wh.remove(trait="TG")
    assert changed(wh) == {}

    wh.ingest(scores, study="BIRCH", trait="LDL", absent="unknown", replace=True)
    wh.ingest(files_of(demo_files, "CEDAR", "HDL"), study="ELM", trait="LDL")
    assert changed(wh) == {"all": "study 'BIRCH' (LDL) replaced; study 'ELM' (LDL) added"}


def test_settings_mark_only_the_runs_that_took_them(wh):
    wh.test(**LDLR, save="a")
    wh.test(**LDLR, min_call_rate=0.5, save="own")
    wh.config(min_call_rate=0.9, build="hg19")
    assert changed(wh) == {"a": "min_call_rate changed from 0.95 to 0.9"}


def test_masks_and_annotations_mark_only_the_runs_that_read_them(wh, tmp_path):
    first, second = wh.single(gene="LDLR", trait="LDL")["variant"][:2]
    scores, groups = tmp_path / "extra.tsv", tmp_path / "groups.txt"
    scores.write_text(f"variant\tharm\n{first}\t0.9\n")
    groups.write_text(f"LDLR\t{first}\n")
    wh.test(**LDLR, mask="lof", save="lof")
    wh.single(trait="LDL", save="single")
    wh.annotate(scores)
    wh.add_mask("harmful", where="harm > 0.5")
    wh.add_mask("outer", sql="select gene, variant from masks.harmful")
    wh.add_mask("listed", group_file=groups)
    wh.test(**LDLR, mask="outer", save="outer")
    wh.test(**LDLR, mask="listed", save="listed")
    assert changed(wh) == {}

    scores.write_text(f"variant\tharm\n{first}\t0.8\n")
    wh.annotate(scores, replace=True)
    groups.write_text(f"LDLR\t{second}\n")
    wh.add_mask("listed", group_file=groups, replace=True)
    assert changed(wh) == {
        "outer": "annotation source 'extra' replaced",
        "listed": "mask 'listed' redefined",
    }
    wh.add_mask("harmful", where="harm > 0.85", replace=True)
    assert "mask 'harmful' redefined" in changed(wh)["outer"]

    scores.write_text(f"variant\tgene\tconsequence\n{first}\tNEW\tstop_gained\n")
    wh.annotate(scores, source="more")
    assert "annotation source 'more' added" in changed(wh)["lof"]
    assert "single" not in changed(wh)


def test_diff_ranks_the_moves_and_names_the_cause(wh):
    asked = {"all": True, "trait": "LDL", "test": "burden", "max_maf": 0.01, "mask": "lof"}
    a = wh.test(**asked, save="a")
    b = wh.test(**asked | {"trait": ["LDL"]}, study=["ALDER", "BIRCH", "CEDAR"], save="b")
    found = wh.diff_runs("a", "b")

    both = a.join(b, on="gene").select("gene", move=pl.col("mlog10p_right") - pl.col("mlog10p"))
    expected = both.sort(pl.col("move").abs(), descending=True, nulls_last=True)
    assert found.moved.select("gene", "change").rows()[:5] == expected.rows()[:5]
    assert found.differences.rows() == [
        ("--study", None, "ALDER,BIRCH,CEDAR"),
        ("study 'ROWAN' (LDL)", "used", None),
    ]
    same = wh.diff_runs("a", "a")
    assert (same.moved.height, same.n_unmoved, same.differences.height) == (0, a.height, 0)


def test_diff_takes_the_pooled_rows_of_a_run_by_study(wh):
    pooled = wh.test(**LDLR, save="a")
    wh.test(**LDLR, by_study=True, save="b")
    found = wh.diff_runs("a", "b")
    assert (found.moved.height, found.n_unmoved) == (0, pooled.height)
    assert found.differences.rows() == [("--by-study", "no", "yes")]


def test_diff_across_masks_and_cutoffs(wh):
    a = wh.test(**LDLR, mask="lof", max_maf=0.01, save="a")
    more = LDLR | {"gene": ["LDLR", "PCSK9"]}
    b = wh.test(**more, mask="nonsynonymous", max_maf=[0.001, 0.05], save="b")
    found = wh.diff_runs("a", "b")

    assert found.unmatched == ["mask", "max_maf"]
    assert dict(found.moved.select("gene", "only_in").rows()) == {"LDLR": None, "PCSK9": "b"}
    best = b.filter(gene="LDLR")["mlog10p"].max()
    assert found.moved.filter(gene="LDLR")["change"].item() == best - a["mlog10p"].item()
    wh.single(gene="LDLR", save="c")
    with pytest.raises(UsageError, match="cannot be compared"):
        wh.diff_runs("a", "c")


@pytest.mark.parametrize(
    ("kind", "request_type"), [("test", GroupRequest), ("single", SingleRequest)]
)
def test_every_option_has_the_flag_that_the_record_gives_it(rvw, kind, request_type):
    offered = rvw(kind, "--help").stdout.split()
    flags = [run_options.flag(field.name) for field in fields(request_type)]
    assert [flag for flag in flags if flag not in offered] == []


def test_the_command_repeats_the_run(wh, rvw):
    rows = wh.test(gene=["LDLR", "PCSK9"], trait="LDL", max_maf=[0.001, 0.02], save="a")
    wh.config(min_call_rate=1)
    command = shlex.split(wh.show_run("a").record.command)
    wh.close()
    rvw(*command[1:], "--out", "again.parquet")
    assert_frame_equal(pl.read_parquet("again.parquet"), rows)


def test_the_commands(wh, rvw):
    printed = rvw("test", "--gene", "LDLR", "--save", "a").stdout
    rvw("config", "min_hwe_p", "0.5")
    rvw("test", "--gene", "LDLR", "--save", "b")

    assert rvw("runs", "show", "a").stdout == printed
    assert "where is_lof" in rvw("runs", "show", "a", "--record").stdout
    assert "a: min_hwe_p changed" in rvw("runs", "list", "--format", "table").stdout
    compared = rvw("runs", "diff", "a", "b", "--top", 3)
    assert "--min-hwe-p: 1e-05 -> 0.5" in compared.stderr
    assert len(compared.stdout.splitlines()) == 4
    rvw("runs", "drop", "a")
    assert "Unknown run 'a'" in rvw("runs", "drop", "a", status=1).stderr


def test_out_is_written_though_the_warehouse_is_locked(other_reader, rvw):
    failed = rvw("test", "--gene", "LDLR", "--save", "a", "--out", "rows.tsv", status=1)
    assert "was not saved" in failed.stderr
    assert Path("rows.tsv").read_text() == rvw("test", "--gene", "LDLR").stdout
