"""Names are promises: a change to the public surface must be made on purpose."""

import inspect

import pytest
from polars.testing import assert_frame_equal

import rvwarehouse
from docs import generate
from rvwarehouse import Warehouse
from tests import surface

# Options that say where the warehouse is and how to print, or that `Warehouse(...)` takes.
OF_THE_TERMINAL = {"db", "format", "out", "threads", "memory", "allow_files"}
# A command, its counterpart, and the options that in Python are a value, a field or a method.
COUNTERPARTS = [
    ("ingest", Warehouse.ingest, {"no_cov"}),
    ("annotate", Warehouse.annotate, {"refresh"}),
    ("test", Warehouse.test, {"scheduler"}),
    ("single", Warehouse.single, set()),
    ("explain", Warehouse.explain, set()),
    ("check", Warehouse.check, set()),
    ("remove", Warehouse.remove, set()),
    ("qc", Warehouse.qc, {"flags", "shared", "strict"}),
    ("report", Warehouse.report, set()),
    ("summarize", rvwarehouse.summarize, set()),
    ("simulate", rvwarehouse.simulate, set()),
    ("mask add", Warehouse.add_mask, {"regenie", "set_list", "anno", "source"}),
    ("mask show", Warehouse.show_mask, set()),
    ("mask export", Warehouse.export_mask, set()),
    ("export sites", Warehouse.export_sites, set()),
    ("export study", Warehouse.export_study, set()),
    ("plot gene", Warehouse.plot_gene, set()),
    ("plot forest", Warehouse.plot_forest, set()),
    ("runs show", Warehouse.show_run, {"record"}),
    ("runs merge", Warehouse.merge_runs, set()),
]


def test_the_surface_is_that_of_the_snapshot(wh):
    expected = surface.SNAPSHOT.read_text(encoding="utf-8")
    assert surface.described(wh) == expected, "If the change is meant, run `make surface`."


@pytest.fixture(scope="module")
def flags():
    return {
        command.name: [each.name for each in command.parameters if each.name.startswith("--")]
        for command in generate.commands()
    }


@pytest.mark.parametrize(("command", "function", "spelled_otherwise"), COUNTERPARTS)
def test_each_flag_is_an_argument_of_the_same_name(flags, command, function, spelled_otherwise):
    names = {flag.split(",")[0][2:].replace("-", "_") for flag in flags[f"rvw {command}"]}
    lacking = names - OF_THE_TERMINAL - set(inspect.signature(function).parameters)
    assert lacking == spelled_otherwise


def test_saved_and_merged_runs_are_shown_as_a_scan_is(wh):
    scan = {"gene": ["LDLR", "PCSK9", "BCAM"], "trait": "LDL", "test": "burden"}
    shape = {"wide": True, "significant": True}
    expected = wh.test(**scan, **shape, save="whole")
    wh.test(**scan, shard="1/1", save="part")

    assert 0 < expected.height < wh.show_run("whole", wide=True).rows.height
    assert_frame_equal(wh.show_run("whole", **shape).rows, expected)
    assert_frame_equal(wh.merge_runs(["part"], **shape, save="merged"), expected)
    assert_frame_equal(wh.show_run("merged").rows, wh.show_run("whole").rows)
    with pytest.raises(rvwarehouse.UsageError, match="A shard takes no --wide"):
        wh.show_run("part", wide=True)
