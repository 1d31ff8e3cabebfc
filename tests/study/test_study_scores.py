"""Summaries as `ingest` reads them back, against plain algebra on individuals."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import stats
from scipy.optimize import minimize
from scipy.special import expit

from rvwarehouse.errors import RvwError, UsageError
from rvwarehouse.formats.studies import open_study
from rvwarehouse.formats.summary import CORRELATION_UNIT
from rvwarehouse.study import batches, summaries
from rvwarehouse.study.fitting import fit
from rvwarehouse.study.genotypes import MISSING, chunks_from_calls
from rvwarehouse.study.hardy_weinberg import hardy_weinberg_p
from rvwarehouse.study.ploidy import always_diploid
from rvwarehouse.study.summaries import write_summaries
from rvwarehouse.study.traits import inverse_normal

both_forms = pytest.mark.parametrize("bundle", [False, True], ids=["text", "bundle"])


def sites(chroms, positions):
    return pl.DataFrame({"chrom": list(chroms), "pos": positions}).with_columns(
        ref=pl.lit("A"), alt=pl.int_range(pl.len()).map_elements(lambda i: "A" + "G" * (i + 1))
    )


def summarize(folder, chunks, models, n, sex=None, build=None, window=30, bundle=False):
    sex = np.zeros(n, dtype=int) if sex is None else np.array(sex)
    return write_summaries(
        chunks, models, folder / "s", sex=sex, build=build, cov_window=window, bundle=bundle
    )


def read_back(path):
    """The header, the scores, and V with NaN for the pairs that are unknown."""
    study = open_study([path], None, None)
    segments = [(segment.scores, list(segment.covariances)) for segment in study.segments]
    scores = pl.concat(frame for frame, _ in segments)
    correlation, start = np.full((scores.height,) * 2, np.nan), 0
    for frame, chunks in segments:
        here = correlation[start:, start:]
        loadings = {row: x for c in chunks for row, x in zip(c.rows, c.loadings, strict=True)}
        for chunk in chunks:
            for i, reach in zip(chunk.rows, chunk.reach, strict=True):
                for j in loadings.keys() & range(i + 1, reach + 1):
                    here[i, j] = -loadings[i].astype(float) @ loadings[j]
            here[chunk.first, chunk.second] += chunk.rest * CORRELATION_UNIT
        start += frame.height
    sd = np.sqrt(scores["v"].to_numpy())
    return study.header, scores, correlation * np.outer(sd, sd)


def reference(genotypes, y, covariates, binary=False):
    """U and V for genotypes with NaN where missing."""
    masked = np.ma.masked_invalid(genotypes)
    g = (masked - masked.mean(axis=1, keepdims=True)).filled(0)
    x = np.column_stack([np.ones(len(y)), *covariates])
    if binary:
        best = minimize(
            lambda b: (np.sum(np.logaddexp(0, x @ b) - y * (x @ b)), x.T @ (expit(x @ b) - y)),
            np.zeros(x.shape[1]),
            jac=True,
            tol=1e-12,
        )
        m = expit(x @ best.x)
        r, w = y - m, m * (1 - m)
    else:
        r = y - x @ np.linalg.lstsq(x, y)[0]
        r, w = r / np.mean(r**2), np.full(len(y), 1 / np.mean(r**2))
    gwx = (g * w) @ x
    return g @ r, (g * w) @ g.T - gwx @ np.linalg.solve((x.T * w) @ x, gwx.T)


def assert_agrees(scores, covariances, u, v, window=30):
    sd = np.sqrt(np.diag(v).clip(0))
    np.testing.assert_allclose(scores["u"], u, rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(scores["v"], np.diag(v), rtol=2e-5, atol=1e-9)
    chrom, pos, varies = scores["chrom"].to_numpy(), scores["pos"].to_numpy(), sd > 1e-5
    near = np.triu((chrom[:, None] == chrom) & (pos - pos[:, None] <= window), 1)
    tested = np.outer(varies, varies)
    assert (~np.isnan(covariances) == near)[tested].all()
    errors = (covariances - v)[near & tested] / np.outer(sd, sd)[near & tested]
    assert np.abs(errors).max() < 1e-5


def as_floats(calls):
    return np.where(calls == MISSING, np.nan, calls)


def mixed_calls(rng, n_people):
    """Rare, common, nearly fixed, monomorphic, uncalled and all heterozygous."""
    frequencies = rng.choice([0.004, 0.02, 0.3, 0.7, 0.99], (40, 1))
    calls = rng.binomial(2, frequencies, (40, n_people)).astype(np.int8)
    calls[3], calls[7], calls[9], calls[11] = 0, 2, MISSING, 1
    calls[rng.random(calls.shape) < 0.02] = MISSING
    return sites("2" * 30 + "1" * 10, [10 * (i // 2) + 1 for i in range(40)]), calls


@both_forms
@pytest.mark.parametrize(("variants", "values"), [(3, 10**6), (256, 900), (256, 10**6)])
def test_traits_of_different_people_in_one_pass(tmp_path, monkeypatch, bundle, variants, values):
    monkeypatch.setattr(batches, "_MAX_VARIANTS", variants)
    monkeypatch.setattr(batches, "_MAX_CALLS", values)
    rng = np.random.default_rng(1)
    where, calls = mixed_calls(rng, 400)
    everyone, some = np.arange(400), np.flatnonzero(rng.random(400) < 0.7)
    age, pc = rng.normal(size=400), calls[0] + rng.normal(size=400)
    traits = {
        "A": (rng.normal(50, 7, 400) + age, everyone, {}, False),
        "B": (rng.normal(size=400) + pc, everyone, {"age": age, "pc": pc}, False),
        "C": (rng.normal(size=400), some, {"pc": pc}, False),
        "D": (1.0 * (rng.random(400) < expit(age - 1)), some, {"age": age, "pc": pc}, True),
    }
    models = [
        fit(name, y[who], {k: x[who] for k, x in given.items()}, people=who, binary=binary)
        for name, (y, who, given, binary) in traits.items()
    ]
    chunks = (c for i in range(0, 40, 7) for c in chunks_from_calls(where[i:][:7], calls[i:][:7]))
    written = summarize(tmp_path, chunks, models, 400, bundle=bundle)
    assert (written.n_variants, written.warnings) == (40, ())

    paths = written.files[:: 1 if bundle else 2]
    for path, (y, who, given, binary) in zip(paths, traits.values(), strict=True):
        header, scores, covariances = read_back(path)
        g, y = as_floats(calls[:, who]), y[who]
        assert_agrees(
            scores, covariances, *reference(g, y, [x[who] for x in given.values()], binary)
        )
        table = [(g == k).sum(axis=1) for k in range(3)]
        assert scores["n"].to_list() == sum(table).tolist()
        assert scores["ac"].to_list() == np.nansum(g, axis=1).tolist()
        assert scores["n_hom"].to_list() == table[2].tolist()
        called = sum(table) > 0
        expected = hardy_weinberg_p(*table)[called]
        np.testing.assert_allclose(scores["hwe_p"].filter(called), expected, rtol=1e-5)
        assert (header.n, header.trait_type == "binary") == (len(who), binary)
        if binary:
            assert header.n_cases == y.sum()
            assert scores["case_ac"].to_list() == np.nansum(g * y, axis=1).tolist()
            assert scores["case_an"].to_list() == (2 * ~np.isnan(g) @ y).tolist()
            assert scores["case_hom"].to_list() == ((g == 2) @ y).tolist()


@both_forms
def test_variants_that_covariates_explain_wholly_or_nearly(tmp_path, bundle):
    rng = np.random.default_rng(3)
    calls = rng.binomial(2, [[0.01], [0.3], [0.01], [0.4], [0.4], [0.02]], (6, 500)).astype(np.int8)
    given = {"exact": calls[1] / 3 + 0.1, "close": calls[3] + rng.normal(0, 1e-3, 500)}
    calls[4] = calls[3]
    y, chunks = rng.normal(size=500), chunks_from_calls(sites("1" * 6, range(1, 7)), calls)
    written = summarize(tmp_path, chunks, [fit("T", y, given)], 500, bundle=bundle)
    _, scores, covariances = read_back(written.files[0])
    assert scores["u", "v"].row(1) == (0, 0)
    assert_agrees(scores, covariances, *reference(as_floats(calls), y, given.values()))


@both_forms
@pytest.mark.parametrize("chrom", ["1", "X"])
def test_dosages(tmp_path, bundle, chrom):
    rng = np.random.default_rng(4)
    g = rng.beta([[0.1], [2], [30], [500]], [[9], [2], [1], [500]], (4, 300)).astype(np.float32) * 2
    g[0, :9], g[1, 0] = np.nan, 1
    variants = sites(chrom * 4, range(9_000_000, 9_000_004))
    (full,) = chunks_from_calls(variants, np.ones(g.shape, dtype=np.int8))
    chunk = replace(full, variants=full.variants.with_columns(is_dosage=True), values=g.ravel())
    y, sex = rng.normal(size=300), np.repeat([1, 2], 150)
    written = summarize(tmp_path, [chunk], [fit("T", y)], 300, sex, bundle=bundle)
    _, scores, covariances = read_back(written.files[0])
    assert_agrees(scores, covariances, *reference(g.astype(float), y, []))
    copies = sex if chrom == "X" else np.full(300, 2)
    np.testing.assert_allclose(scores["ac"], np.nan_to_num(g) @ copies / 2, rtol=1e-6)
    assert scores["an"].to_list() == (~np.isnan(g) @ copies).tolist()
    assert scores["hwe_p", "n_hom"].unique().rows() == [(None, None)]


SEX = [1, 1, 1, 1, 2, 2, 2, 2, 0]
CALLS = np.int8([0, 0, 2, 1, 0, 1, 1, 2, 2])
TRAIT = np.array([0, 1, 1, 0, 1, 0, 0, 1, 1.0])


def one_pattern(folder, chroms, positions, sex=SEX, **options):
    chunks = chunks_from_calls(sites(chroms, positions), np.tile(CALLS, (len(positions), 1)))
    return summarize(folder, chunks, [fit("T", TRAIT, binary=True)], 9, sex, **options)


@both_forms
@pytest.mark.parametrize(
    ("build", "end", "start"), [("GRCh37", 2699520, 154931044), ("GRCh38", 2781479, 155701383)]
)
def test_sex_chromosomes_and_mitochondria(tmp_path, bundle, build, end, start):
    chroms, positions = [*"XXXXY", "MT"], [end, end + 1, start - 1, start, 5, 5]
    written = one_pattern(tmp_path, chroms, positions, build=build, bundle=bundle)
    _, scores, covariances = read_back(written.files[0])
    par, x = (9, 9, 18, 3, 6, 10, 1), (7, 5, 11, 2, 3, 6, 7 / 8)
    y, mt = (3, 1, 3, 1, 1, 2, 3 / 4), (6, 3, 6, 3, 3, 5, 2 / 3)
    counts = scores["n", "ac", "an", "n_hom", "case_ac", "case_an", "call_rate"]
    np.testing.assert_allclose(counts, [par, x, x, par, y, mt], rtol=1e-5)
    assert scores["hwe_p"][1] == pytest.approx(hardy_weinberg_p([1], [2], [1])[0])
    g = np.tile(as_floats(CALLS), (6, 1))
    g[1:3, [3, 8]] = g[4, 3:] = g[5, CALLS == 1] = np.nan
    assert_agrees(scores, covariances, *reference(g, TRAIT, [], binary=True))
    assert "unknown for 1 sample" in written.warnings[0]
    assert "6 heterozygous calls" in written.warnings[1]


def test_build_and_sex_are_never_guessed(tmp_path):
    positions = [100, 2_700_000, 50_000_000, 155_000_000]
    written = one_pattern(tmp_path, "XXXX", positions)
    assert read_back(written.files[0])[1]["pos"].to_list() == [100, 50_000_000]
    assert "Left out 2 variants" in written.warnings[0]
    written = one_pattern(tmp_path, "XXXX", positions, [0] * 9, build="GRCh38")
    assert read_back(written.files[0])[1]["pos"].to_list() == [100, 2_700_000]
    assert "Left out 2 variants" in written.warnings[0]
    with pytest.raises(RvwError, match=r"no variants.*sex"):
        one_pattern(tmp_path, "Y", [5], [0] * 9)


def test_only_pairs_with_a_carrier_in_common_are_stored(tmp_path):
    rng = np.random.default_rng(5)
    calls = np.zeros((4, 200), dtype=np.int8)
    calls[0, 1] = calls[1, 2] = calls[2, 3] = calls[3, 1] = 1
    calls[2] = 2 - calls[2]
    model = fit("T", rng.normal(size=200), {"age": rng.normal(size=200)})
    chunks = chunks_from_calls(sites("1111", range(1, 5)), calls)
    written = summarize(tmp_path, chunks, [model], 200, bundle=True)
    (chunk,) = next(open_study(written.files, None, None).segments).covariances
    assert (chunk.first.tolist(), chunk.second.tolist()) == ([0], [3])


@both_forms
@pytest.mark.parametrize(
    ("variants", "calls", "message"),
    [
        (sites("11", [9, 5]), [[0, 1, 0]] * 2, "1:5 is not"),
        (sites("121", [1, 2, 3]), [[0, 1, 0]] * 3, "1:3 is not"),
        (sites("11", [1, 2]), [[0, 3, 0]] * 2, "must be 0, 1, 2"),
        (sites("11", [1, 2]), [[0, 1, 0]], "calls for 1"),
    ],
)
def test_unusable_genotypes_leave_no_file(tmp_path, variants, calls, message, bundle):
    models = [fit(name, [1, 2, 4]) for name in "AB"]
    with pytest.raises(UsageError, match=message):
        summarize(tmp_path, chunks_from_calls(variants, np.int8(calls)), models, 3, bundle=bundle)
    assert list(tmp_path.iterdir()) == []


def test_variants_are_let_go_once_their_window_is_read(monkeypatch):
    monkeypatch.setattr(batches, "_MAX_VARIANTS", 4)
    where, done, held = sites("1" * 60, range(10, 610, 10)), [], []

    def chunks():
        for row in range(60):
            held.append(row - sum(done))
            yield from chunks_from_calls(where[row], CALLS[None])

    traits = [(fit("T", TRAIT), lambda band: done.append(len(band.ends)))]
    summaries.feed_outputs(chunks(), traits, np.array(SEX), always_diploid, cov_window=30)
    assert (sum(done), max(held)) == (60, 7)


def test_a_missing_folder(tmp_path):
    with pytest.raises(RvwError, match="there is no folder"):
        one_pattern(tmp_path / "none", "1", [1])


@both_forms
def test_no_room_for_one_trait_leaves_the_earlier_files_of_all(tmp_path, bundle):
    resource = pytest.importorskip("resource")
    rng = np.random.default_rng(6)
    where, calls = sites("1" * 300, range(1, 301)), rng.binomial(2, 0.3, (300, 99)).astype(np.int8)
    models = [fit("BIG", rng.normal(size=99)), fit("SMALL", [1, 2], people=np.arange(2))]
    summarize(tmp_path, chunks_from_calls(where[:2], calls[:2]), models, 99, bundle=bundle)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, limits[1]))
    try:
        with pytest.raises(RvwError) as failure:
            summarize(
                tmp_path, chunks_from_calls(where, calls), models, 99, window=300, bundle=bundle
            )
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert str(failure.value).startswith(f"Cannot write {tmp_path}/s.BIG.")
    assert "File too large" in str(failure.value)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_inverse_normal_shares_tied_ranks():
    values = np.random.default_rng(2).normal(size=300).round(1)
    expected = stats.norm.ppf((stats.rankdata(values) - 0.5) / 300)
    np.testing.assert_allclose(inverse_normal(values), expected, atol=1e-14)
