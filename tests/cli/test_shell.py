import os
import signal
import threading

import pytest
from prompt_toolkit.application import create_app_session
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document
from prompt_toolkit.input import create_pipe_input
from prompt_toolkit.output import DummyOutput
from typer.testing import CliRunner

from rvwarehouse import Warehouse
from rvwarehouse.cli import build_app
from rvwarehouse.cli.shell.commands import Shell
from rvwarehouse.cli.shell.completion import SqlCompleter
from rvwarehouse.cli.shell.prompt import converse
from rvwarehouse.cli.shell.statements import entries, is_complete

ENDLESS_SAMPLING = """
    select rv_burden('LDL', ['19:45412079:C:T'], method := 'monte-carlo', max_draws := 1e10).p
"""


@pytest.fixture(scope="module")
def sql(demo_db):
    with Warehouse(demo_db) as wh, wh.sql_session() as session:
        yield session


@pytest.fixture
def typed(sql, tmp_path, monkeypatch, capsys):
    """Press keys in a terminal of 80 by 20, then Ctrl-D, and give what the shell printed."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("LINES", "20")

    def press(keys):
        with create_pipe_input() as pipe, create_app_session(pipe, DummyOutput()):
            pipe.send_text(f".format table\r{keys}\x04")
            converse(Shell(sql, None, cut=True))
        return capsys.readouterr()

    return press


@pytest.mark.parametrize(
    ("text", "complete"),
    [
        ("", True),
        ("-- only a comment", True),
        ("select 1", False),
        ("select 'é'; -- done", True),
        ("select 1 -- not yet;", False),
        ("select ';", False),
        ('select "a;', False),
        ("select $$;", False),
        ("select 1 /* ;", False),
        ("select 1; /* open", False),
        ("select 'it''s;', e'\\';';", True),
        ("select 1; select 2", False),
        (".tables", True),
        ("select\n.5", False),
    ],
)
def test_a_statement_ends_at_a_semicolon_outside_strings_and_comments(text, complete):
    assert is_complete(text) is complete


def test_entries_know_their_lines():
    text = "select 'é;';; select\n.5;\n.tables\n\n-- why\nselect 3"
    assert list(entries(text)) == [
        (1, "select 'é;';"),
        (1, "select\n.5;"),
        (3, ".tables"),
        (6, "-- why\nselect 3"),
    ]


def test_the_shell_outlives_errors_and_an_abandoned_line(typed):
    printed = typed("select nope;\r.tabels\rselect 'dropped\x03select\r6 * 7 as x;\r")
    assert printed.out == " x\n--\n42\n1 row.\n"
    assert "nope" in printed.err
    assert "Did you mean .tables" in printed.err


def test_an_error_late_in_a_result_is_reported(typed):
    query = "select if(range < 900000, range, error('too far')) from range(1000000);\r"
    assert "too far" in typed(query).err


def test_a_table_is_cut_to_the_screen_and_other_formats_are_not(typed):
    lines = typed("from range(250000);\r").out.splitlines()
    assert len(lines) == 16
    assert lines[-1].startswith("13 of 250,000 rows.")
    assert len(typed(".format csv\rfrom range(100);\r").out.splitlines()) == 101
    *table, note = typed("from studies;\r").out.splitlines()
    assert max(map(len, table)) <= 80
    assert "more columns to the right" in note


def test_dot_commands(typed):
    out = typed(".help\r.tables\r.describe scores\r.describe rv_cov\r.examples pathway\r").out
    for text in (".quit", "masks.lof", "hwe_p", "rv_cov(trait, variants, studies", "LDL uptake"):
        assert text in out
    assert typed(".quit\rselect 1;\r").out == ""


def test_history_is_saved(typed, tmp_path):
    typed("select 'remembered';\r")
    assert "select 'remembered';" in (tmp_path / "state/rvwarehouse/sql_history").read_text()


def test_history_that_cannot_be_saved_is_a_warning(typed, tmp_path):
    (tmp_path / "state").write_text("a file in the folder's place")
    printed = typed("select 6 * 7;\r")
    assert "history will not be saved" in printed.err
    assert "42" in printed.out


@pytest.mark.parametrize(
    ("text", "offered"),
    [
        ("from meta_|", ["meta_variants"]),
        ("from masks.l|", ["masks.lof"]),
        ("select s.hw| from scores s", ["hwe_p"]),
        ("select qc|", ["qc_pass"]),
        ("select qc| from studies", []),
        ("select RV_BU|", ["rv_burden"]),
        (".desc|", [".describe"]),
        (".examples path|", ["pathway"]),
    ],
)
def test_completion(sql, text, offered):
    document = Document(text.replace("|", ""), text.index("|"))
    found = SqlCompleter(sql.session).get_completions(document, CompleteEvent())
    assert [completion.text for completion in found] == offered


@pytest.mark.parametrize(
    "query", ["select sum(hash(range)) from range(1e11::bigint)", ENDLESS_SAMPLING]
)
def test_ctrl_c_cancels_the_query_and_keeps_the_session(sql, query):
    sql.sql("set variable kept = 7")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.7, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            sql.preview(query, 10)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)
    after = "select getvariable('kept'), rv_burden('LDL', ['19:45412079:C:T']).n_variants"
    assert sql.sql(after).row(0) == (7, 1)


@pytest.mark.parametrize("options", [[], ["--write"]])
def test_piped_statements_share_a_session_and_stop_at_an_error(wh, options):
    script = (
        "\ufeffset variable x = 2;\r\ncreate temp table t as select 21 as y;\r\n"
        "select y * getvariable('x') as z from t;\r\nselect nope;\r\nselect 'unreached';"
    )
    result = CliRunner().invoke(build_app(), ["sql", "--db", str(wh.path), *options], input=script)
    assert (result.exit_code, result.stdout) == (1, "z\n42\n")
    assert "stdin, line 4" in result.stderr
