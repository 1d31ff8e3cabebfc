import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import typer

from rvwarehouse import UsageError, Warehouse, WarehouseError
from rvwarehouse.cli import build_app
from tests.interrupting import stderr_after_ctrl_c
from verification import kills

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals, locks and limits")

DB = "warehouse.duckdb"
# Each command that has --out: what else it needs, and the inputs among that.
WRITERS = {
    "test": ("--variants a.tsv,b.tsv --condition c.tsv --gene-sets d.tsv", "a b c d"),
    "single": ("--variants a.tsv --condition b.tsv", "a b"),
    "explain": ("--gene LDLR", ""),
    "sql": ("--file a.tsv", "a"),
    "qc": ("", ""),
    "report": ("--run scan", ""),
    "info": ("", ""),
    "config": ("", ""),
    "mask list": ("", ""),
    "mask show": ("lof", ""),
    "mask export": ("lof --to saige", ""),
    "export sites": ("", ""),
    "plot qq": ("--results a.tsv", "a"),
    "plot manhattan": ("--results a.tsv", "a"),
    "plot gene": ("--gene LDLR", ""),
    "plot forest": ("--gene LDLR --condition a.tsv", "a"),
    "runs list": ("", ""),
    "runs show": ("scan", ""),
    "runs diff": ("one two", ""),
    "runs merge": ("a.tsv b.tsv", "a b"),
}
# Here --out is a prefix or a folder, and what is in the way has the name that would be written.
PREFIXED = {
    "export study": ("ALDER --trait LDL --bundle --db {}", "x.LDL.rvw.parquet"),
    "summarize": ("--vcf in/g.vcf --trait Y --bundle --pheno {}", "x.Y.rvw.parquet"),
    "simulate": ("", "x"),
}


def commands_with_out(command, names=()):
    for name, child in getattr(command, "commands", {}).items():
        yield from commands_with_out(child, (*names, name))
    if any(parameter.name == "out" for parameter in command.params):
        yield " ".join(names)


@pytest.fixture(scope="module")
def parsed():
    return typer.main.get_command(build_app())


@pytest.mark.parametrize("name", list(commands_with_out(typer.main.get_command(build_app()))))
def test_out_overwrites_no_input_and_no_warehouse(
    name, parsed, demo_db, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RVW_DB", raising=False)
    if name in PREFIXED:
        arguments, victim = PREFIXED[name]
        kills.write_inputs(tmp_path / "in")
        shutil.copy(demo_db if name == "export study" else "in/p.tsv", victim)
        arguments, outs = arguments.format(victim), ["x"]
    else:
        arguments, inputs = WRITERS[name]
        outs = [DB, *(f"{each}.tsv" for each in inputs.split())]
        for out in outs:
            Path(out).write_text("kept")
        Path("link.tsv").symlink_to(DB)
        Path("log.tsv").symlink_to(f"{DB}.wal")
        outs += [f"{DB}.wal", "link.tsv", "log.tsv"]

    def files():
        return {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}

    before = files()
    for out in outs:
        with pytest.raises(SystemExit) as stop:
            parsed.main(shlex.split(f"{name} {arguments} --out {out}"))
        status, reason = (1, "x exists") if name == "simulate" else (2, "would overwrite")
        assert stop.value.code == status
        assert reason in capsys.readouterr().err
    assert files() == before


@pytest.mark.parametrize(
    "command",
    ["test --gene LDLR", "sql 'select 1'", "export sites", "mask export lof --to saige"],
)
def test_out_overwrites_no_file_that_was_loaded_earlier(command, wh, rvw, tmp_path):
    groups = tmp_path / "groups.tsv"
    groups.write_text(text := "APOE\t19:45412079:C:T\n")
    wh.add_mask("mine", group_file=groups)
    result = rvw(*shlex.split(command), "--out", "groups.tsv", status=2)
    assert "which the warehouse was loaded from" in result.stderr
    assert groups.read_text() == text


def test_an_export_spares_the_files_that_the_study_came_from(wh, tmp_path):
    [written] = wh.export_study("ALDER", tmp_path / "x", trait="LDL", bundle=True)
    wh.ingest(written.files, study="ALDER", replace=True)
    with pytest.raises(UsageError, match="which the warehouse was loaded from"):
        wh.export_study("ALDER", tmp_path / "x", trait="LDL", bundle=True)


@pytest.mark.parametrize("out", ["sites.vcf", "sites.vcf.gz", "rows.parquet", "rows.tsv.gz"])
def test_an_output_that_does_not_fit_is_named_and_removed(out, wh, rvw, tmp_path):
    import resource

    command = ["export", "sites"] if "sites" in out else ["single"]
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        result = rvw(*command, "--out", out, status=1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert f"Cannot write {out}: File too large" in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == [DB]


def test_every_command_heeds_the_memory_variable_and_says_when_it_is_short(wh, rvw, monkeypatch):
    monkeypatch.setenv("RVW_MEMORY", "400MB")
    greedy = "select list(i::varchar) as gene, 'x' as variant from range(100000000) as t(i)"
    for command in (["sql"], ["mask", "add", "big", "--sql"]):
        result = rvw(*command, greedy, status=1)
        assert "Give more --memory" in result.stderr
        assert "SET" not in result.stderr


def test_a_results_file_s_warning_is_one_line(wh, rvw, tmp_path):
    (tmp_path / "r.tsv").write_text("trait\tgene\tmlog10p\nLDL\t1-Mar\t0.5\nLDL\tLDLR\t0.01\n")
    [line] = rvw("plot", "qq", "--results", "r.tsv", "--out", "qq.svg").stderr.splitlines()
    assert "1-Mar" in line


@pytest.mark.parametrize("name", [DB, "new.duckdb"])
def test_a_full_disk_leaves_the_old_state(name, wh, demo_files, rvw, tmp_path):
    import resource

    scores = demo_files.manifest.parent / "studies" / "ALDER.LDL.singlevar.score.txt.gz"
    before, limits = wh.path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000 if name != DB else 20_000, limits[1]))
    try:
        result = rvw("ingest", scores, "--study", "N", "--trait", "LDL", "--db", name, status=1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert ("was not changed" if name == DB else "the disk may be full") in result.stderr
    assert {path.name for path in tmp_path.iterdir()} <= {DB, f"{DB}.wal"}
    assert wh.path.read_bytes() == before
    assert "N" not in wh.info().studies["study"]


def test_a_write_locks_others_out_until_ctrl_c_undoes_it(wh):
    endless = "select sum(hash(i)) from range(1000000000000) t(i)"
    query = f"select gene, variant from annotations where ({endless}) > 0"
    command = [sys.executable, "-m", "rvwarehouse", "mask", "add", "slow", "--sql", query]
    with subprocess.Popen(
        [*command, "--db", wh.path],
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"RVW_THREADS": "1"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as writer:
        try:
            while not is_locked_for_writing(wh.path):
                assert writer.poll() is None
                time.sleep(0.02)
            for attempt in (wh.info, lambda: wh.config(min_call_rate=0.5), wh.check):
                with pytest.raises(WarehouseError, match=f"locked: process {writer.pid}"):
                    attempt()
            time.sleep(0.3)
            writer.send_signal(signal.SIGINT)
            assert writer.communicate(timeout=60)[1] == "Interrupted.\n"
        finally:
            writer.kill()
    assert writer.returncode == 130
    assert "slow" not in wh.info().masks["mask"]


def test_ctrl_c_ends_a_wait_for_another_thread():
    script = (
        "import threading\n"
        "from rvwarehouse.cli import endings, guards\n"
        "def command():\n"
        "    import polars\n"
        "    print('waiting', flush=True)\n"
        "    threading.Event().wait()\n"
        "endings.prepare_process()\n"
        "guards.guarded(command)()"
    )
    assert "Interrupted.\n" in stderr_after_ctrl_c(script, ready="waiting")


def is_locked_for_writing(path):
    """Asked without taking the lock, which would turn the writer away."""
    with path.open("rb+") as file:
        try:
            os.lockf(file.fileno(), os.F_TEST, 0)
        except OSError:
            return True
    return False


def test_a_read_only_folder_can_be_read(wh, rvw, tmp_path):
    if os.geteuid() == 0:
        pytest.skip("root may write anywhere")
    tmp_path.chmod(0o555)
    try:
        assert "lof" in rvw("mask", "list").stdout
        assert "Permission denied" in rvw("config", "min_call_rate", "0.5", status=1).stderr
    finally:
        tmp_path.chmod(0o755)


def test_a_closed_pipe_is_no_failure():
    unread, end = os.pipe()
    os.close(unread)
    script = (
        "from rvwarehouse.cli import endings, messages\n"
        "endings.prepare_process()\n"
        "with endings.reporting_errors():\n"
        "    messages.say('unread')\n"
        "    went_on = True\n"
        "    print('buffered')\n"
        "assert went_on"
    )
    status = subprocess.run([sys.executable, "-c", script], stdout=end, stderr=end).returncode
    os.close(end)
    assert status == 0


def test_a_failed_first_load_removes_only_its_own_warehouse(wh, tmp_path):
    for path in (wh.path, tmp_path / "new.duckdb"):
        with Warehouse(path) as each, pytest.raises(KeyError), each._file.change(create=True):
            raise KeyError
    assert list(tmp_path.iterdir()) == [wh.path]


def test_a_few_kills():
    command = [sys.executable, "-m", "verification.kills", "--kills", "4", "--command", "remove"]
    result = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "all\t4\t" in result.stdout


def test_the_judge_of_kills_knows_a_torn_state():
    old, new = {DB: "0"}, {DB: "0", "a.cov.txt.gz": "1", "a.score.txt.gz": "2"}
    assert kills.judge({DB: "0", "a.cov.txt.gz": "1"}, old, new) == "old"
    for torn in ({DB: "9"}, {DB: "0", "a.score.txt.gz": "2"}, {DB: "0", "a.cov.txt.gz": "9"}):
        assert kills.judge(torn, old, new) == "broken"


@pytest.mark.parametrize("words", [("annotate",), ("info", "--db"), ("test", "--gene")])
def test_an_argument_in_another_encoding_is_refused_by_name(rvw, wh, words):
    result = rvw(*words, "caf\udce9", status=2)
    assert "caf\\xe9' is not" in result.stderr


def test_a_name_may_hold_the_joiners_of_its_script(wh):
    name = "\u0628\u06cc\u200c\u0627\u062b\u0631"
    wh.add_mask(name, where="true")
    assert name in wh.info().masks["mask"]
