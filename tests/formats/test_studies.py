import gzip
from pathlib import Path

import numpy as np
import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats import compressed
from rvwarehouse.formats.raremetal import covariances
from rvwarehouse.formats.studies import find_cov_file, study_name
from tests.formats.study_texts import RMW_COV_COLUMNS, Cohort, N, Read, numbers, write

PRINTED = 2e-5  # what six digits leave of V and SQRT_V_STAT
TWO_CHROMOSOMES = [(chrom, 100 * i, "A", "G") for chrom in ("chr1", "chr2") for i in range(1, 7)]


def edit(path, line, column, text):
    rows = [row.split("\t") for row in path.read_text().splitlines()]
    rows[line - 1][column] = text
    path.write_text("".join("\t".join(row) + "\n" for row in rows))


@pytest.mark.parametrize("program", ["rmw", "rvtests"])
@pytest.mark.parametrize("block_bytes", [150, 1 << 20])
def test_clean_files(tmp_path, monkeypatch, program, block_bytes):
    monkeypatch.setattr(compressed, "BLOCK_BYTES", block_bytes)
    monkeypatch.setattr(covariances, "CHUNK_PAIRS", 10)
    cohort, sizes = Cohort.simulate(), []
    files = getattr(cohort, program)(tmp_path, window=500)
    read = Read(files[0], on_bytes=sizes.append)
    assert read.error(cohort.v) < PRINTED
    apart = np.abs(np.subtract.outer(range(12), range(12)))
    assert (np.isnan(read.v) == (apart > 5)).all()
    assert read.log.pairs_read == 45 > 1.5 * read.pairs_kept
    assert read.scores["u"].to_list() == pytest.approx(cohort.u, rel=1e-5)
    assert read.scores["ac"].to_list() == cohort.g.sum(axis=0).tolist()
    assert sum(sizes) == sum(file.stat().st_size for file in files)


def test_rebuilt_covariances_are_the_files(tmp_path):
    cohort = Cohort.simulate()
    read = Read(cohort.rmw(tmp_path)[0])
    written = N * np.vectorize(lambda value: float(f"{value:g}"))(cohort.v / N)
    np.fill_diagonal(written, read.scores["v"])
    assert read.error(written) < 5.1e-7


def test_rows_set_aside_keep_their_place(tmp_path):
    alleles = ["AG", "AT", "A.", "CC", "GA", "AC"]
    sites = [("1", pos, *pair) for pos, pair in zip([5, 5, 5, 7, 5, 9], alleles, strict=True)]
    cohort = Cohort.simulate(sorted(sites, key=lambda site: site[1]))
    read = Read(cohort.rmw(tmp_path)[0])
    kept = [0 if cohort.v[0, 0] > cohort.v[3, 3] else 3, 1, 5]
    assert read.error(cohort.v[np.ix_(sorted(kept), sorted(kept))]) < PRINTED
    assert not np.isnan(read.v).any()
    assert read.log.set_aside == {
        "rows with a missing allele": 1,
        "rows with REF = ALT": 1,
        "repeated rows of a variant": 1,
    }


def test_monomorphic_row_takes_no_place(tmp_path):
    cohort = Cohort.simulate()
    score, _ = cohort.rmw(tmp_path)
    lines = score.read_text().splitlines()
    lines.insert(3, f"1 200 A T {N} 0 0 0 NA NA {N} 0 0 NA NA NA NA")
    read = Read(write(score, lines))
    assert read.scores["alt", "n", "u", "v", "call_rate"].row(1) == ("T", N, 0, 0, None)
    assert read.error(np.insert(np.insert(cohort.v, 1, 0, axis=0), 1, 0, axis=1)) < PRINTED


@pytest.mark.parametrize(("rows", "skipped"), [(slice(2, 6), 24), (slice(0, None, 2), 21)])
def test_region_or_variant_list(tmp_path, rows, skipped):
    cohort = Cohort.simulate()
    read = Read(cohort.rmw(tmp_path, rows=rows)[0])
    assert read.error(cohort.v[rows, rows]) < PRINTED
    assert not np.isnan(read.v).any()
    assert read.log.set_aside == {"covariances with a variant outside the score file": skipped}


def test_split_files_pair_by_content(tmp_path):
    cohort = Cohort.simulate(TWO_CHROMOSOMES)
    whole = cohort.rmw(tmp_path)
    (s1, c1), (s2, c2) = (cohort.rmw(tmp_path, f"p{i}", slice(i, i + 6)) for i in (0, 6))
    expected = Read(whole[0])
    for scores, covs in [([s2, s1], [c1, c2]), ([s1, s2], [whole[1]]), ([whole[0]], [c2, c1])]:
        read = Read(scores, covs)
        assert read.scores.equals(expected.scores)
        np.testing.assert_array_equal(read.v, expected.v)
    with pytest.raises(InputError, match="no score file has a scored variant for this row"):
        Read([s1], [c1, c2])
    with pytest.raises(InputError, match="no row for 2:100"):
        Read([s1, s2], [c1])


def test_overlapping_regions_give_each_variant_once(tmp_path):
    cohort = Cohort.simulate()
    (s1, c1), (s2, c2) = (cohort.rmw(tmp_path, f"p{i}", slice(i, i + 7)) for i in (0, 5))
    read = Read([s2, s1], [c2, c1])
    assert read.error(cohort.v) < PRINTED
    assert read.log.set_aside["repeated rows of a variant"] == 2


def test_files_joined_end_to_end(tmp_path):
    cohort = Cohort.simulate(TWO_CHROMOSOMES)
    first, second = (cohort.rmw(tmp_path, f"p{i}", slice(i, i + 6)) for i in (0, 6))
    for path, more in zip(first, second, strict=True):
        path.write_text(path.read_text() + "\n" + more.read_text())
    read = Read(first[0])
    assert read.error(cohort.v) < PRINTED
    assert read.log.pairs_read == 30
    edit(first[0], 12, 2, "ALT")
    with pytest.raises(InputError, match="line 12: a second header"):
        Read(first[0])


def test_scores_alone(tmp_path):
    score, cov = Cohort.simulate().rmw(tmp_path)
    assert Read(score, ()).log.warnings == []
    cov.unlink()
    assert "no covariance file" in Read(score).warnings


def test_new_format_dense_and_sparse(tmp_path):
    cohort = Cohort.simulate([("1", pos, "A", "G") for pos in (1, 2, 3)])
    score, cov = cohort.rmw(tmp_path)
    m = np.round(cohort.v / N * 1000, 3)
    rows = [f"1 1 -3 {m[0, 0]}:0,{m[0, 2]}:2,", f"1 2 -3 {numbers(m[1, 1:])}", f"1 3 -3 {m[2, 2]}"]
    write(cov, ["#CHROM CURRENT_POS EXP COV_MATRICES", *rows])
    read = Read(score)
    cohort.v[0, 1] = cohort.v[1, 0] = 0
    assert read.error(cohort.v) < 1e-3
    assert "LOSSY" in read.warnings
    cov.write_text(cov.read_text().replace(":2,", f":{'9' * 5000},"))
    with pytest.raises(InputError, match=r"line 2: .* has an impossible offset"):
        Read(score)


@pytest.mark.parametrize(
    ("file", "column", "text", "cause"),
    [
        (0, 1, "12.5", "not a position"),
        (0, 10, "401", "counts add up to more"),
        (0, 4, "401", "N_INFORMATIVE is 401, but 400"),
        (0, 7, "900", "more than the 800 called alleles"),
        (0, 8, "1.5", "CALL_RATE is '1.5', which is impossible"),
        (0, 11, "-1", "impossible"),
        (0, 13, "1,5", "U_STAT is '1,5', which is not a number"),
        (0, 13, "inf", "impossible"),
        (0, 13, "NA", "U_STAT is missing"),
        (0, 13, "1e9", "an impossible z"),
        (0, 14, "-2", "impossible"),
        (0, 14, "1e40", r"variance is 1e\+80, outside"),
        (0, 14, "1e-320", "but its variance is 0"),
        (0, 4, str(2**30), "N_INFORMATIVE is '1073741824', which is impossible"),
        (0, 16, "1\t2", "expected 17 tab-separated fields, found 18"),
        (1, 1, "401", "the row is for 1:401"),
        (1, 2, "400,500,", "lists 2 positions but 9 covariances"),
        (1, 2, "400,600,500,700,800,900,1000,1100,1200,", "lists position 600"),
        (1, 3, "", "'' is not a number"),
        (1, 3, "0.1,oops,", "'oops' is not a number"),
        (1, 3, "1,0,0,0,0,0,0,0,0,", "no known defect"),
        (1, 3, "{},9,0,0,0,0,0,0,0,", "impossible correlation"),
        (1, 3, "{},nan,0,0,0,0,0,0,0,", "impossible correlation"),
    ],
)
def test_bad_cell_is_named(tmp_path, file, column, text, cause):
    cohort = Cohort.simulate()
    files = cohort.rmw(tmp_path)
    edit(files[file], 5, column, text.format(cohort.v[3, 3] / N))
    with pytest.raises(InputError, match=cause) as raised:
        Read(files[0])
    assert (raised.value.path, raised.value.line) == (files[file], 5)


@pytest.mark.parametrize("file", [0, 1])
@pytest.mark.parametrize("mid_line", [False, True])
def test_truncation(tmp_path, file, mid_line):
    files = Cohort.simulate().rmw(tmp_path)
    text = "".join(files[file].read_text().splitlines(keepends=True)[:8])
    files[file].write_text(text[:-3] if mid_line else text)
    with pytest.raises(InputError, match="truncated"):
        Read(files[0])


def test_wrong_files(tmp_path):
    score, cov = Cohort.simulate().rmw(tmp_path)
    other_score, other_trait = Cohort.simulate(s2=4.01).rmw(tmp_path, "b")
    for scores, covs, cause in [
        ([cov], [score], "not a score file. Are the two exchanged"),
        ([score], [other_score], "not a covariance file"),
        ([score], [other_trait], "another study or trait"),
        ([score], [write(tmp_path / "bare", [RMW_COV_COLUMNS])], "truncated"),
        ([score, score], None, "given twice"),
        ([write(tmp_path / "empty", [])], None, "is empty"),
        ([write(tmp_path / "notes", ["hello"])], None, "not a score file"),
        ([tmp_path / "absent"], None, "no such file"),
    ]:
        with pytest.raises(InputError, match=cause):
            Read(scores, covs)


@pytest.mark.parametrize(
    ("score", "cov", "name"),
    [
        ("H.LDL.singlevar.score.txt.gz", "H.LDL.singlevar.cov.txt", "H.LDL"),
        ("score.MetaScore.assoc", "score.MetaCov.assoc.gz", "score"),
        ("X.score.txt.gz", "X.cov.txt.gz", "X"),
    ],
)
def test_names(tmp_path, score, cov, name):
    assert find_cov_file(tmp_path / score) is None
    (tmp_path / cov).write_bytes(gzip.compress(b""))
    assert find_cov_file(tmp_path / score) == tmp_path / cov
    assert study_name(Path(score)) == name
