import numpy as np
import polars as pl
import pytest
from scipy import stats

from rvwarehouse.errors import UsageError
from rvwarehouse.formats.summary import SCORE_SCHEMA
from rvwarehouse.study import scores
from rvwarehouse.study.genotypes import MISSING, Genotypes
from rvwarehouse.study.traits import fit_null_model, inverse_normal


def sites(chroms, positions):
    return pl.DataFrame({"chrom": list(chroms), "pos": positions, "ref": "A", "alt": "G"})


@pytest.mark.parametrize("rows_per_chunk", [1, 4, 512])
def test_scores_and_covariances_equal_dense_algebra(monkeypatch, rows_per_chunk):
    monkeypatch.setattr(scores, "_ROWS_PER_CHUNK", rows_per_chunk)
    rng = np.random.default_rng(1)
    calls = rng.binomial(2, rng.uniform(0.05, 0.95, (30, 1)), (30, 200)).astype(np.int8)
    calls[3], calls[7], calls[9], calls[11] = 0, 2, MISSING, 1
    calls[rng.random(calls.shape) < 0.05] = MISSING
    chroms, positions = "2" * 20 + "1" * 10, [10 * (i // 2) + 1 for i in range(30)]
    trait = rng.normal(50, 7, 200)
    called = np.ma.masked_equal(calls, MISSING)
    centred = (called - called.mean(axis=1, keepdims=True)).filled(0)
    v = centred @ centred.T / trait.var()

    genotypes = Genotypes.from_calls(sites(chroms, positions), calls)
    model = fit_null_model(trait)
    frame = scores.score_variants(genotypes, model)
    assert frame.schema == SCORE_SCHEMA
    assert frame["n"].to_list() == called.count(axis=1).tolist()
    np.testing.assert_allclose(frame["u"], centred @ trait / trait.var(), rtol=1e-9)
    np.testing.assert_allclose(frame["v"], np.diag(v), rtol=1e-12)

    polymorphic = [i for i in range(30) if i not in (3, 7, 9)]
    expected = [
        [v[i, j] for j in polymorphic if j >= i and near(chroms, positions, i, j)]
        for i in polymorphic
    ]
    chunks = list(scores.covariance_rows(genotypes, model, window=30))
    assert [n for rows in chunks for n in rows.lengths] == [len(row) for row in expected]
    values = np.concatenate([rows.values for rows in chunks])
    np.testing.assert_allclose(values, np.concatenate(expected), atol=1e-12)


def near(chroms, positions, i, j):
    return chroms[i] == chroms[j] and positions[j] - positions[i] <= 30


def test_inverse_normal_shares_tied_ranks():
    values = np.random.default_rng(2).normal(size=300).round(1)
    expected = stats.norm.ppf((stats.rankdata(values) - 0.5) / 300)
    np.testing.assert_allclose(inverse_normal(values), expected, atol=1e-14)


@pytest.mark.parametrize(
    ("values", "message"), [([1, np.nan, 2], "1 of 3 people"), ([4, 4], "vary"), ([], "vary")]
)
def test_unusable_traits(values, message):
    with pytest.raises(UsageError, match=message):
        fit_null_model(np.array(values, dtype=float))


@pytest.mark.parametrize(
    ("variants", "calls", "message"),
    [
        (sites("11", [9, 5]), [[0], [1]], "1:5 is not"),
        (sites("121", [1, 2, 3]), [[0], [1], [1]], "1:3 is not"),
        (sites("11", [1, 2]), [[0], [3]], "must be 0, 1, 2"),
        (sites("11", [1, 2]), [[0]], "calls for 1"),
    ],
)
def test_unusable_genotypes(variants, calls, message):
    with pytest.raises(UsageError, match=message):
        Genotypes.from_calls(variants, np.int8(calls))
