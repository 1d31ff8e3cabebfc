import json

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

from rvwarehouse.errors import InputError
from rvwarehouse.formats.bundle import bundle_writer, file, writer
from rvwarehouse.formats.studies import open_study, study_name
from tests.bundles import cell, rewrite, simulate

STUDY = simulate()


@pytest.fixture
def bundle(tmp_path):
    return STUDY.write(tmp_path / "A.LDL.rvw.parquet")


def read(*paths):
    summary = open_study(paths)
    scores, chunks = [], []
    for segment in summary.segments:
        scores.append(segment.scores)
        parts = [vars(chunk).values() for chunk in segment.covariances]
        chunks.append([np.concatenate(column).tolist() for column in zip(*parts, strict=True)])
    return summary, pl.concat(scores), chunks


def replaced(name, change):
    return lambda t: t.set_column(t.column_names.index(name), name, change(t[name]))


def retyped(name, kind):
    return replaced(name, lambda column: column.cast(kind, safe=False))


@pytest.mark.parametrize(("group_bytes", "batch_bytes"), [(10**7, 10**6), (1, 10**6), (10**7, 400)])
def test_a_bundle_gives_back_what_was_written(tmp_path, monkeypatch, group_bytes, batch_bytes):
    monkeypatch.setattr(writer, "ROW_GROUP_BYTES", group_bytes)
    monkeypatch.setattr(file, "BATCH_BYTES", batch_bytes)
    summary, scores, chunks = read(STUDY.write(tmp_path / "any name"))
    assert summary.header == STUDY.header
    assert_frame_equal(scores, pl.concat(STUDY.scores.values()), check_exact=True)
    assert chunks == [[x.tolist() for x in vars(STUDY.chunk(c)).values()] for c in STUDY.scores]
    assert summary.log.pairs_read == 3 * 19  # 21 pairs, but for two beyond the window


def test_the_names_of_format_1_stay(bundle):
    assert " ".join(pq.read_schema(bundle).names) == (
        "chrom pos ref alt n ac an u v rsid call_rate hwe_p n_hom case_ac case_an "
        "case_hom fitted_beta fitted_se correction reach loadings pair_steps pair_rests"
    )
    found = pq.read_metadata(bundle).metadata
    assert found[b"rvwarehouse.bundle.version"] == b"1"
    assert " ".join(json.loads(found[b"rvwarehouse.bundle.header"])) == (
        "trait trait_type n n_cases residual_mean residual_variance build program "
        "program_version n_variants coverage rank columns written_by"
    )
    assert study_name(bundle) == "A"


def test_optional_columns_may_be_missing_and_new_ones_are_named(bundle):
    rewrite(bundle, lambda t: t.drop(["hwe_p"]).append_column("beta", t["u"]), later_field=1)
    summary, scores, _ = read(bundle)
    assert scores["hwe_p"].is_null().all()
    assert "does not use the columns 'beta'" in summary.log.warnings[0]


@pytest.mark.parametrize(
    "change",
    [
        replaced("chrom", lambda column: column.dictionary_encode()),
        replaced("fitted_se", lambda column: pa.nulls(len(column))),
        replaced("loadings", lambda x: pa.array(x.to_pylist(), pa.list_(pa.float32(), 3))),
        retyped("ref", pa.large_string()),
        retyped("pair_steps", pa.large_list(pa.int64())),
    ],
)
def test_the_types_that_other_writers_choose(bundle, change):
    _, scores, chunks = read(bundle)
    try:
        rewrite(bundle, change)
    except pa.ArrowNotImplementedError:
        pytest.skip("this pyarrow cannot write such a file")
    _, found_scores, found_chunks = read(bundle)
    assert_frame_equal(found_scores, scores)
    assert found_chunks == chunks


def test_a_rank_that_no_row_bears_out_takes_no_memory(bundle):
    for name in ("reach", "loadings", "pair_steps", "pair_rests"):
        rewrite(bundle, replaced(name, lambda x: pa.nulls(len(x), x.type)), rank=2**31 - 1)
    assert read(bundle)[2] == [[], [], []]


def test_a_repeated_variant_is_set_aside_with_its_pairs(bundle):
    rewrite(bundle, cell(3, alt="T", n=1))
    summary, scores, chunks = read(bundle)
    assert summary.log.set_aside == {"repeated rows of a variant": 1}
    assert scores["u"].to_list()[:4] == STUDY.scores["1"]["u"].gather([0, 1, 2, 4]).to_list()
    whole = STUDY.chunk("1")
    expected = [
        (i - (i > 3), j - (j > 3), rest)
        for i, j, rest in zip(whole.first, whole.second, whole.rest, strict=True)
        if 3 not in (i, j)
    ]
    assert list(zip(*chunks[0][3:], strict=True)) == expected


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (cell(2, u=float("nan")), r"row 3 \(1:300:A:T\): u is nan"),
        (cell(11, v=float("inf")), "row 12 .* v is inf"),
        (cell(2, v=-1.0), "variance v is negative"),
        (cell(2, u=None), "u is missing"),
        (cell(2, chrom=None), "chrom is missing"),
        (cell(2, alt="T\tA"), "control character"),
        (cell(2, hwe_p=float("nan")), "hwe_p is nan"),
        (cell(2, ac=900.0), "more than the 800 called alleles"),
        (cell(2, n=401), "the study has 400 people"),
        (cell(1, u=1.0), "its variance is 0"),
        (cell(2, v=1e-70), "variance is 1e-70, outside"),
        (cell(2, u=1e9), "an impossible z"),
        (cell(2, case_ac=3.0, case_an=2.0), "more than their 2 called alleles"),
        (cell(2, case_an=802.0), "the cases have 802 called alleles, but everyone has 800"),
        (replaced("u", lambda column: pa.nulls(len(column))), "u is missing"),
        (cell(2, pos=50), "not sorted by position"),
        (cell(26, chrom="1"), "chromosome 1 comes twice|past the end"),
        (cell(0, reach=1), "beyond the variant's reach"),
        (cell(0, reach=-1), "reach is -1"),
        (cell(7, reach=2), "past the end of the chromosome"),
        (cell(7, reach=2**31 - 1), "past the end of the chromosome"),
        (cell(0, reach=None), "loadings but no reach"),
        (cell(0, loadings=[0.1]), "not the 3"),
        (cell(0, loadings=[0.1, float("nan"), 0]), "loading is not a number"),
        (cell(0, loadings=[0.1, None, 0]), "loading is not a number"),
        (cell(0, pair_steps=[2, 0], pair_rests=[1, 1]), "pairs are not sorted"),
        (cell(0, pair_steps=[2], pair_rests=[1, 1]), "differ in length"),
        (cell(0, pair_steps=[2], pair_rests=[None]), "pair is null"),
        (cell(0, pair_steps=None, pair_rests=None), "pairs are null"),
        (cell(0, pair_steps=[1], pair_rests=[1]), "row that has no covariances"),
        (cell(1, pair_steps=[1], pair_rests=[1]), "beyond the variant's reach"),
        (cell(0, pair_steps=[2], pair_rests=[3_000_000]), "impossible correlation"),
        (cell(0, loadings=[99, 0, 0], pair_steps=[], pair_rests=[]), "impossible correlation"),
        (retyped("u", pa.string()), "column u has the type string"),
        (retyped("pair_rests", pa.list_(pa.float64())), "column pair_rests has the type"),
        (lambda table: table.drop(["v", "reach"]), "no column v, reach"),
        (lambda table: table.slice(0, 0), "no variants"),
    ],
)
def test_bad_rows_are_refused(bundle, change, cause):
    rewrite(bundle, change)
    with pytest.raises(InputError, match=cause):
        read(bundle)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"version": b"2"}, "format version 2, and this release reads up to 1"),
        ({"version": b"one"}, "format version is not a number"),
        ({"n": None}, "header has no n"),
        ({"n": "400"}, "impossible n"),
        ({"residual_variance": float("nan")}, "impossible residual_variance"),
        ({"trait_type": "ordinal"}, "impossible trait_type"),
        ({"n_cases": 10}, "impossible n_cases"),
        ({"trait_type": "binary", "n_cases": 400}, "impossible n_cases"),
        ({"coverage": "blocks"}, "impossible coverage"),
        ({"rank": 2**31 - 1}, "loadings are not the"),
        ({"n_variants": 28}, "27 rows, but its header says 28"),
    ],
)
def test_bad_headers_are_refused(bundle, fields, cause):
    rewrite(bundle, **fields)
    with pytest.raises(InputError, match=cause):
        read(bundle)


def test_other_parquet_is_no_bundle(tmp_path):
    STUDY.scores["1"].write_parquet(tmp_path / "scores.parquet")
    with pytest.raises(InputError, match="a Parquet file, but no bundle"):
        read(tmp_path / "scores.parquet")


def test_damage_is_found(bundle):
    whole, column = bundle.read_bytes(), pq.read_metadata(bundle).row_group(0).column(18)
    start = column.dictionary_page_offset or column.data_page_offset  # the size counts both
    end = start + column.total_compressed_size - 1
    for damaged, cause in [
        (whole[:-100], "cut short or corrupt"),
        (whole[:4], "cut short or corrupt"),
        (whole[:end] + bytes([whole[end] ^ 1]) + whole[end + 1 :], "CRC checksum"),
        (whole.replace(b'"n": 400', b'"n": 900'), "header fails its checksum"),
        (whole.replace(b"\x05hwe_p", b"\x05hwe_q"), "not those that its header lists"),
    ]:
        bundle.write_bytes(damaged)
        with pytest.raises(InputError, match=cause):
            read(bundle)


def test_split_bundles_must_be_of_one_study(tmp_path):
    first = STUDY.write(tmp_path / "b", chroms=["1"])
    assert read(STUDY.write(tmp_path / "a", chroms=["2"]), first)[1]["chrom"].is_sorted()
    with pytest.raises(InputError, match="the residual variance is"):
        read(first, simulate(seed=1).write(tmp_path / "c", chroms=["2"]))


def test_any_of_split_bundles_may_state_the_build(tmp_path):
    parts = [STUDY.write(tmp_path / chrom, chroms=[chrom]) for chrom in "12X"]
    rewrite(parts[2], build="GRCh38")
    assert open_study(parts).header.build == "GRCh38"
    rewrite(parts[1], build="GRCh37")
    with pytest.raises(InputError, match="the genome build is GRCh38, but GRCh37"):
        open_study(parts)


def test_an_unfinished_bundle_does_not_appear(tmp_path):
    with (
        pytest.raises(ValueError, match="past the end of chromosome 1"),
        bundle_writer(tmp_path / "a", STUDY.header) as bundle,
    ):
        bundle.add(STUDY.scores["1"].head(3), STUDY.chunk("1", 0, 3))
    assert list(tmp_path.iterdir()) == []
