"""Seeded properties: how the same people's summaries arrive changes no result."""

import random
from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.consortium import simulate

SKAT_BY_GENE = """
    select gene, unnest(rv_skat('LDL', list(variant))) from annotations group by gene order by gene
"""


def results(consortium, folder):
    with consortium.load(folder) as wh:
        return wh.test(all=True), wh.single()


def assert_same(found, expected, tolerance=1e-9):
    for frames in zip(found, expected, strict=True):
        assert_frame_equal(*frames, rel_tol=tolerance, abs_tol=tolerance / 10)


def shuffled(items, rng):
    return rng.sample(list(items), len(items))


def with_swaps(consortium, rng):
    """A keeps every spelling. A variant whose ALT is the major allele would be renamed."""
    genes = (variants for gene, variants in consortium.genes.items() if gene != "MAJOR")
    single_base = [v for variants in genes for v in variants if ":AT:" not in v]
    in_a = consortium.cohorts[0].calls
    swappable = [v for v in single_base if (in_a[v] >= 0).any()]
    for name in "BC":
        consortium = consortium.changed(name, swapped=frozenset(rng.sample(swappable, 15)))
    return consortium


@pytest.fixture(scope="module", params=[11, 12])
def baseline(request, tmp_path_factory):
    consortium = simulate(request.param, ["LDL"]).changed("B", absent="reference")
    return request.param, consortium, results(consortium, tmp_path_factory.mktemp("baseline"))


def test_row_order(baseline, tmp_path):
    seed, consortium, expected = baseline
    rng = random.Random(seed)
    reordered = replace(
        consortium,
        cohorts=[
            replace(c, calls=dict(shuffled(c.calls.items(), rng))) for c in consortium.cohorts
        ],
        genes={g: shuffled(vs, rng) for g, vs in shuffled(consortium.genes.items(), rng)},
    )
    assert_same(results(reordered, tmp_path), expected)


def test_allele_swaps_and_load_order(baseline, tmp_path):
    seed, consortium, expected = baseline
    swapped = with_swaps(consortium, random.Random(seed))
    forward = results(swapped, tmp_path / "forward")
    backward = results(replace(swapped, cohorts=swapped.cohorts[::-1]), tmp_path / "backward")
    assert_same(backward, forward)
    # A swapped variant has another low-rank term, so its stored pairs are rounded otherwise.
    assert_same(forward, expected, tolerance=2e-5)


def test_a_contested_major_allele_is_renamed_and_tests_the_same(loaded, consortium, tmp_path):
    major = consortium.genes["MAJOR"][1]
    with consortium.changed("C", swapped=frozenset([major])).load(tmp_path) as wh:
        assert_same([wh.test(gene="MAJOR")], [loaded.test(gene="MAJOR")], tolerance=2e-5)
        before, after = (
            w.single(variants=major, trait="LDL").row(named=True) for w in (loaded, wh)
        )
    assert after["variant"] == major.replace("A:G", "G:A")
    assert (after["beta"], after["af"]) == pytest.approx((-before["beta"], 1 - before["af"]))


@pytest.mark.parametrize("budget", [1, 1000])
def test_batch_size(loaded, monkeypatch, budget):
    expected = loaded.test(all=True, trait="LDL"), loaded.sql(SKAT_BY_GENE)
    monkeypatch.setattr("rvwarehouse.analysis.grouping.listing.BATCH_BUDGET", budget)
    batches = list(loaded.iter_test(all=True, trait="LDL"))
    assert len(batches) > 1
    assert_same((pl.concat(batches), loaded.sql(SKAT_BY_GENE)), expected)
