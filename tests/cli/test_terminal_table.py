import polars as pl
import pytest

from rvwarehouse.cli.table import render


def cells(fit=False, **columns):
    return [line.split() for line in render(pl.DataFrame(columns), fit=fit)][2:]


@pytest.mark.parametrize(
    ("mlog10p", "shown"),
    [
        (2, "0.01"),
        (305.30103, "5e-306"),
        (400, "1e-400"),
        (400.0001, "1e-400"),
        (999.5, "3.16e-1000"),
    ],
)
def test_p_is_shown_at_any_depth(mlog10p, shown):
    assert cells(p=[10.0**-mlog10p], mlog10p=[float(mlog10p)])[0][0] == shown


def test_direction_is_shortened_only_on_a_terminal():
    direction = "+" * 10 + "(-)" + "-" * 20
    assert cells(direction=[direction]) == [[direction]]
    assert cells(direction=[direction], fit=True) == [["++++++++++(-)..."]]


def test_numbers_align_right_and_control_characters_are_shown():
    rows = pl.DataFrame({"gene": ["A\nB", None], "n": [5, 1200]})
    assert list(render(rows, fit=False)) == [
        "gene     n",
        "----  ----",
        "A\\nB     5",
        "NA    1200",
    ]


def test_results_fit_the_terminal_and_say_what_is_hidden(wh, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    rows = wh.test(gene="LDLR", trait="LDL").with_columns(note=pl.lit("Look here."))
    lines = list(render(rows, fit=True))
    assert max(map(len, lines)) <= 80
    assert "gene=LDLR" in lines[0]
    assert "[1] Look here." in lines
    assert any(line.startswith("Too wide to show: p_method") for line in lines)


def test_a_narrow_terminal_keeps_what_tells_the_result(wh, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    group = {"gene": "LDLR", "trait": "LDL", "mask": "nonsynonymous", "max_maf": 0.05}
    heading, header, *_ = render(wh.test(**group, test="vt"), fit=True)
    assert heading == "trait=LDL  gene=LDLR  mask=nonsynonymous"
    assert "maf_cutoff" in header
    lines = list(render(wh.test(**group, test="burden", by_study=True), fit=True))
    assert {"study", "ALDER", "ROWAN"} <= {line.split()[0] for line in lines}
