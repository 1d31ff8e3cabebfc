"""A damaged study that its parser accepts also loads, checks, tests and travels as a bundle."""

from contextlib import contextmanager

import numpy as np
import polars as pl
import pytest
from hypothesis import strategies as st

from rvwarehouse import Warehouse
from rvwarehouse.errors import InputError, RvwError
from rvwarehouse.formats.ld import find_ld, open_ld
from rvwarehouse.stats.registry import TESTS
from tests import bundles
from tests.formats import test_biobank_scores as biobank
from tests.formats import test_ld_files as ld
from tests.fuzz import parsers
from tests.fuzz.edits import MILD_EDITS
from tests.fuzz.parsers import PARSERS, Parser, spa, tabs, text
from tests.fuzz.running import FRESH_CASES, fuzz

POSITIONS = range(100, 104)  # of the first four variants of `ld.gene_of`
SPELLED_IN_BASES = r"select variant from scores where variant ~ '\w+:\d+:[ACGT]+:[ACGT]+'"
FIRTH = f"{parsers.CORRECTED};SKATV=9.645969"
SCORES = {
    "htp": tabs(biobank.HTP, *map(biobank.quantitative, POSITIONS)),
    "htp binary": tabs(biobank.HTP, *(biobank.binary(pos, FIRTH) for pos in POSITIONS)),
    "regenie": tabs(biobank.DEFAULT, *(biobank.plain(pos, 0.1, 0.05) for pos in POSITIONS)),
    "saige": tabs(
        f"{biobank.SAIGE} N",
        *(f"1 {pos} v A G 16 0.008 0 1 0.5 4 4 0.0455 1000" for pos in POSITIONS),
    ),
    "saige binary": tabs(biobank.SAIGE_BINARY, *(spa(pos, "0.01") for pos in POSITIONS)),
}


def with_ld(scores, ld_format):
    def write(folder):
        g = np.random.default_rng(1).binomial(2, 0.2, (50, 5))
        genes = [ld.gene_of("G1", g, range(4), [4]), ld.gene_of("G2", g, [3, 4], [1])]
        ld.WRITERS[ld_format](folder / "ld", genes)
        text(SCORES[scores])(folder)

    return Parser(write, None)


def bundle(binary):
    study = bundles.simulate(binary=binary)
    return Parser(lambda folder: study.write(folder / "file", chroms="1"), None)


STUDIES = {
    **{name: PARSERS[name] for name in ("raremetalworker", "rvtests", "rvtests binary")},
    "bundle": bundle(binary=False),
    "bundle binary": bundle(binary=True),
    "htp and remeta": with_ld("htp", "remeta"),
    "htp binary and sparse": with_ld("htp binary", "sparse"),
    "regenie and dense": with_ld("regenie", "dense"),
    "saige and a file a gene": with_ld("saige", "saige triangles"),
    "saige binary and one file": with_ld("saige binary", "saige joint"),
}
ONE_OF_EACH_FAMILY = ["rvtests", "bundle", "htp and remeta", "saige binary and one file"]


@contextmanager
def no_refusal():
    """Once a study is in the warehouse, even our own error is a fault."""
    try:
        yield
    except RvwError as error:
        raise AssertionError(error) from error


def assert_sound(rows):
    numbers = rows.select(pl.col(pl.Float64))
    assert not [column.name for column in numbers if column.is_nan().any()]
    assert rows["p"].is_between(0, 1).all()
    assert rows["mlog10p"].is_finite().all()


def load_and_test(scores, scratch):
    prefix = scores.with_name("ld") if find_ld(scores.with_name("ld")) else None
    parsers.study(scores)  # a refusal here spares the cost of a warehouse
    list(open_ld(prefix).blocks if prefix else ())
    (scratch / "w.duckdb").unlink(missing_ok=True)
    with Warehouse(scratch / "w.duckdb") as wh:
        try:
            wh.ingest(scores, cov=prefix, study="A", trait="T")
        except RvwError as error:
            assert isinstance(error, InputError), error  # noqa: PT017
            raise
        with no_refusal():
            assert wh.check().ok
            variants = wh.sql(SPELLED_IN_BASES)["variant"].to_list()
            if not variants:
                return
            tests = wh.test(variants=variants, test=list(TESTS), max_maf=0.5)
            assert_sound(tests)
            assert (tests["p"].is_not_null() | tests["note"].is_not_null()).all()
            assert_sound(wh.single(variants=variants))
            [exported] = wh.export_study("A", scratch / "a", bundle=True)
            parsers.study(exported.files[0])


@pytest.mark.parametrize("name", STUDIES if FRESH_CASES else ONE_OF_EACH_FAMILY)
def test_damaged_studies(tmp_path, tmp_path_factory, name):
    scratch = tmp_path_factory.mktemp("loaded")
    study = STUDIES[name]._replace(read=lambda scores: load_and_test(scores, scratch))
    layer = st.just("bundle" if name.startswith("bundle") else "content")
    fuzz(study, tmp_path, FRESH_CASES or 2, MILD_EDITS, layer)
