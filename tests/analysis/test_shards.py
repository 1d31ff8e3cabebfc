from fractions import Fraction
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from rvwarehouse import RvwError, UsageError
from rvwarehouse.analysis.grouping.listing import Listing, plain_genes
from rvwarehouse.analysis.parallel.shards import Shard

SCAN = ("test", "--all", "--test", "burden", "--mask", "lof")


def assert_same(found, expected):
    assert expected.height > 0
    assert_frame_equal(found, expected, rel_tol=1e-9, abs_tol=1e-12)


@pytest.mark.parametrize("count", [1, 2, 7, 90])
def test_shards_are_even_and_hold_every_group_once(count):
    names = [f"g{i}" for i in range(30)]
    rows = pl.DataFrame({"gene": [x for i, x in enumerate(names) for _ in range(i % 9)]})
    listing = Listing(plain_genes(names), ["m"], rows.with_columns(mask=pl.lit("m")))
    traits, seen = ["aaa", "b"], []
    for number in range(1, count + 1):
        work = 0
        for portion in Shard(number, count).portions(traits):
            part = listing.between(portion.start, portion.stop)
            seen += [(portion.studies, gene) for gene in part.genes["gene"]]
            work += len(portion.studies) * int(part.costs.sum())
        fair = Fraction(4 * int(listing.costs.sum()), count)
        assert abs(work - fair) <= 3 * listing.costs.max()
    assert seen == [(trait, gene) for trait in traits for gene in names]


@pytest.mark.parametrize("text", ["0/4", "5/4", "3", "a/b", "-1/2", ""])
def test_bad_shards(wh, text):
    with pytest.raises(UsageError, match="I from 1 to N"):
        wh.test(all=True, shard=text)


def test_files_and_saved_runs_merge_into_the_whole(wh, rvw):
    rvw(*SCAN, "--save", "whole")
    Path("parts").mkdir()
    rvw(*SCAN, "--shard", "1/3", "--out", "parts/1.parquet", "--threads", "1")
    rvw(*SCAN, "--shard", "2/3", "--out", "parts/2.csv.gz", "--memory", "1GB")
    rvw(*SCAN, "--shard", "3/3", "--save", "third")
    assert "Same options and inputs" in rvw("runs", "diff", "whole", "third").stderr
    rvw("runs", "merge", "third", *Path("parts").iterdir(), "--save", "all", "--out", "a.parquet")
    whole, merged = wh.show_run("whole"), wh.show_run("all")
    assert_same(merged.rows, whole.rows)
    assert_same(pl.read_parquet("a.parquet"), whole.rows)
    assert (merged.record.command, merged.changed) == (whole.record.command, [])
    assert wh.show_run("third").record.command.endswith("--shard 3/3")


def test_empty_shards_merge_with_no_warehouse(wh, rvw):
    one = ("test", "--gene", "LDLR", "--trait", "LDL")
    for number in (1, 2):
        rvw(*one, "--shard", f"{number}/2", "--out", f"{number}.tsv")
    assert rvw("runs", "merge", "2.tsv", "1.tsv", "--db", "none").stdout == rvw(*one).stdout


def test_what_merging_refuses(wh, rvw):
    def shard(name, part, *more):
        rvw("test", "--gene", "LDLR", "--test", "burden", "--shard", part, "--out", name, *more)

    shard("1.tsv", "1/2")
    shard("2.parquet", "2/2")
    shard("of3.parquet", "2/3")
    shard("rare.parquet", "2/2", "--max-maf", "0.001")
    wh.remove(study="BIRCH")
    shard("fewer.parquet", "2/2")
    wh.test(gene="LDLR", test="burden", save="whole")
    Path("copy.tsv").write_bytes(Path("1.tsv").read_bytes())
    for others, cause in [
        ([], "Missing 1 of 2 shards: 2"),
        (["2.parquet", "1.tsv"], "Shard 1/2 is given twice"),
        (["of3.parquet"], "different divisions"),
        (["rare.parquet"], r"--max-maf \(none and 0.001\)"),
        (["fewer.parquet"], "study 'BIRCH'"),
        (["whole"], "made without --shard"),
        (["copy.tsv"], "needs copy.tsv.shard"),
        (["absent.tsv"], "neither a file nor a run"),
    ]:
        with pytest.raises(RvwError, match=cause):
            wh.merge_runs(["1.tsv", *others], save="merged")
    Path("1.tsv").write_text("edited")
    with pytest.raises(RvwError, match="has changed"):
        wh.merge_runs(["1.tsv", "2.parquet"])
    assert wh.list_runs()["run"].to_list() == ["whole"]
