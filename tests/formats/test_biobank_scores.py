"""The results of regenie and SAIGE, against scores computed from individuals."""

import gzip

import numpy as np
import pgenlib
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal
from scipy.special import expit, log_ndtr, ndtri

from rvwarehouse import Warehouse
from rvwarehouse.errors import InputError, UsageError
from rvwarehouse.formats import compressed
from rvwarehouse.formats.step2 import study as step2
from rvwarehouse.formats.studies import open_study, study_name

HTP = (
    "Name Chr Pos Ref Alt Trait Cohort Model Effect LCI_Effect UCI_Effect Pval AAF Num_Cases "
    "Cases_Ref Cases_Het Cases_Alt Num_Controls Controls_Ref Controls_Het Controls_Alt Info"
)
DEFAULT = "CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ N TEST BETA SE CHISQ LOG10P EXTRA"
SAIGE = (
    "CHR POS MarkerID Allele1 Allele2 AC_Allele2 AF_Allele2 MissingRate BETA SE Tstat var p.value"
)
SAIGE_BINARY = f"{SAIGE} p.value.NA Is.SPA AF_case AF_ctrl N_case N_ctrl"
OLD_SAIGE = (
    "CHR POS SNPID Allele1 Allele2 AC_Allele2 AF_Allele2 imputationInfo N BETA SE Tstat p.value "
    "p.value.NA Is.SPA.converge varT varTstar AF.Cases AF.Controls N.Cases N.Controls"
)


def quantitative(pos, chrom=1, af=0.008, n=1000, info="SCORE=8;SKATV=16;", ref="A", model="ADD-LR"):
    """A residual SD of 2, so U = 4 and V = 4."""
    counts = f"{n} {n - 14} 12 2 NA NA NA NA"
    start = f"rs{pos} {chrom} {pos} {ref} G T C {model} 1 0.020018 1.979982 0.0455"
    return f"{start} {af} {counts} REGENIE_SE=0.5;{info}LOG10P=1.341986"


def binary(pos, info, p=0.01, model="ADD-WGR-FIRTH", counts="0.008 100 95 4 1 900 890 10 0"):
    return f"v 1 {pos} A G T C {model} 2 1 4 {p} {counts} {info}"


def plain(pos, beta=1, se=0.5, chisq=4, test="ADD", af=0.008):
    return f"1 {pos} v A G {af} 1000 {test} {beta} {se} {chisq} 1.3 NA"


@pytest.fixture
def write(tmp_path):
    def write(*lines, name="study.txt", separator="\t"):
        path = tmp_path / name
        path.write_text("".join(line.replace(" ", separator) + "\n" for line in lines))
        return path

    return write


def read(*paths, **stated):
    study = open_study(paths, **stated)
    return study, pl.concat(segment.scores for segment in study.segments)


def test_quantitative_scores_are_put_in_the_units_of_the_trait(write):
    rows = [quantitative(1), quantitative(2, info=""), quantitative(3, info="SCORE=8;")]
    study, scores = read(write(HTP, *rows, quantitative(4, n=800, af=0.01)))
    assert_allclose(scores.select("u", "v"), 4, rtol=1e-5)
    assert (study.header.n, study.header.trait_type) == (1000, "quantitative")
    assert study.header.residual_variance == pytest.approx(4)
    counts = scores.select("rsid", "n", "ac", "an", "n_hom", "call_rate", "hwe_p").row(3)
    assert counts == ("rs4", 800, 16, 1600, 2, 0.8, None)


def test_rounded_dosages_are_not_taken_for_genotypes(write):
    _, scores = read(write(HTP, quantitative(1, af=0.0087)))
    assert scores.select("ac", "n_hom").row(0) == (pytest.approx(17.4), None)


def test_binary_rows_are_told_apart(write):
    uncorrected = "REGENIE_BETA=2;REGENIE_SE=0.5;SKATV=4;LOG10P=4.198305;SCORE="
    corrected = "REGENIE_BETA=1.5;REGENIE_SE=0.4;SCORE=8;LOG10P=2"
    common = "0.992 100 1 4 95 900 0 10 890"
    study, scores = read(
        write(
            HTP,
            binary(1, f"{uncorrected}8"),
            binary(2, f"{corrected};SKATV=9.645969"),
            binary(3, corrected),
            binary(4, f"{corrected};SKATV=2", model="ADD-SPA"),
            binary(5, f"{uncorrected}-8", counts=common),
            binary(6, "REGENIE_BETA=3;REGENIE_SE=0.02;SCORE=8;LOG10P=900", p="2.2e-307"),
        )
    )
    assert (study.header.trait_type, study.header.n_cases) == ("binary", 100)
    assert scores["u"].to_list() == [8] * 6
    inflated = 64 / ndtri(0.005) ** 2
    assert_allclose(scores["v"][:5], [4, inflated, inflated, inflated, 4], rtol=1e-5)
    assert (log_ndtr(-8 / scores["v"][5] ** 0.5) + np.log(2)) / np.log(10) == pytest.approx(-900)
    assert scores["correction"].to_list() == [None, *["variance"] * 3, None, "variance"]
    assert scores["fitted_beta"].to_list() == [None, 1.5, 1.5, None, None, 3]
    assert scores.select("case_ac", "case_an", "case_hom").row(0) == (6, 200, 1)


def test_rows_that_are_no_scores_are_counted(write):
    others = [
        quantitative(2, ref="ref"),
        quantitative(3, model="REC-LR"),
        quantitative(4).replace("0.0455", "NA"),
        quantitative(5, info="SCORE=0;SKATV=0;"),
    ]
    study, scores = read(write(HTP, quantitative(1), *others))
    assert scores["pos"].to_list() == [1]
    assert list(study.log.set_aside.values()) == [1, 1, 1, 1]
    with pytest.raises(InputError, match="only 1 rows of masks"):
        read(write(HTP, others[0]))


def test_files_may_be_split_joined_and_gzipped(write, tmp_path, monkeypatch):
    rows = [quantitative(pos, chrom) for chrom in (1, 2) for pos in range(1, 9)]
    _, whole = read(write(HTP, *rows))
    monkeypatch.setattr(compressed, "BLOCK_BYTES", 500)
    monkeypatch.setattr(step2, "SEGMENT_ROWS", 5)
    joined = write(HTP, *rows[:6], HTP, *rows[6:9], "", "# note", *rows[9:11], name="a")
    zipped = tmp_path / "b"
    zipped.write_bytes(gzip.compress(write(HTP, *rows[11:]).read_bytes().replace(b"\n", b"\r\n")))
    sizes = []
    study = open_study([zipped, joined], on_bytes=sizes.append)
    parts = [segment.scores for segment in study.segments]
    assert max(map(len, parts)) < 8
    assert_frame_equal(pl.concat(parts), whole)
    assert sum(sizes) == joined.stat().st_size + zipped.stat().st_size


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (quantitative(2, af="0,1"), "AAF is '0,1', which is not a number"),
        (quantitative(2, af=1.5), "AAF is '1.5', which is impossible"),
        (quantitative(2, info="SCORE=x;"), "SCORE is 'x', which is not a number"),
        (quantitative(2, info="SCORE=1e9;SKATV=16;"), "an impossible z"),
        (quantitative("2e"), "not a position"),
        (quantitative(2) + " more", "expected 22 fields, found 23"),
        (quantitative(2).replace(" T C ", " T2 C "), "of one study and trait"),
        (quantitative(1), "1:1:A:G is in the study more than once"),
    ],
)
def test_bad_rows_are_named(write, row, cause):
    with pytest.raises(InputError, match=f"study.txt, line 3: .*{cause}"):
        read(write(HTP, quantitative(1), row))


def test_cases_and_controls_that_add_up_to_too_many(write):
    row = binary(1, "SCORE=8;SKATV=16", counts=f"0.008 100 95 4 1 {2**30 - 1} 890 10 0")
    with pytest.raises(InputError, match="line 2: the row has 1,073,741,923 people"):
        read(write(HTP, row))


def test_a_cut_file_is_refused(write):
    path = write(HTP, quantitative(1), quantitative(2))
    path.write_bytes(path.read_bytes()[:-3])
    with pytest.raises(InputError, match="line 3: the file is truncated"):
        read(path)


def test_a_firth_row_of_the_default_output_keeps_its_z(write):
    failed = "1 4 v A G 0.008 1000 ADD NA NA  NA NA TEST_FAIL"
    rows = [plain(1), plain(2, -3, 0.4, 25, af=0.004), plain(3, test="DOM"), failed]
    study, scores = read(write(DEFAULT, *rows, separator=" "), n_cases=400)
    assert (study.header.trait_type, study.header.n_cases) == ("binary", 400)
    v = 4 * (0.004 * 0.996) / (0.008 * 0.992)
    assert_allclose(scores.select("u", "v"), [[4, 4], [-5 * v**0.5, v]])
    assert scores.select("fitted_beta", "fitted_se", "correction").row(1) == (-3, 0.4, "z")
    assert "no score for 1 variant with Firth's" in study.log.warnings[0]
    assert study.log.set_aside.total() == 2


def test_a_variance_or_a_fit_that_means_nothing_is_left_out(write):
    rows = [plain(1), plain(2, -3, 0, 25), plain(3, 1e40, 1e40, 1)]
    study, scores = read(write(DEFAULT, *rows), n_cases=400)
    assert scores.select("fitted_beta", "fitted_se", "correction").row(1) == (None, None, "z")
    assert study.log.set_aside == {"rows with no usable variance": 1}


def test_the_type_of_trait_is_inferred_only_where_that_is_safe(write):
    unclear = write(DEFAULT, plain(1))
    with pytest.raises(InputError, match="--trait-type quantitative, or --cases"):
        read(unclear)
    assert read(unclear, trait_type="quantitative")[0].header.trait_type == "quantitative"
    assert "--cases" in read(unclear, trait_type="binary")[0].log.warnings[0]
    with pytest.raises(InputError, match="leave no controls"):
        read(unclear, n_cases=1000)
    with pytest.raises(UsageError, match="--cases is for binary traits"):
        read(unclear, trait_type="quantitative", n_cases=5)
    assert read(write(DEFAULT, plain(1, 0.5, 0.25)))[0].header.trait_type == "quantitative"
    with pytest.raises(InputError, match="of a binary trait, not a quantitative one"):
        read(write(DEFAULT, plain(1, chisq=3)), trait_type="quantitative")


def test_case_frequencies_and_dosages(write):
    header = DEFAULT.replace(" N ", " A1FREQ_CASES A1FREQ_CONTROLS INFO N N_CASES N_CONTROLS ")
    path = write(header, "1 1 v A G 0.0087 0.0215 0.00728 0.8 1000 100 900 ADD 1 0.5 4 1.3 NA")
    study, scores = read(path)
    assert (study.header.trait_type, study.header.n_cases) == ("binary", 100)
    assert_allclose(scores.select("ac", "case_ac", "case_an").row(0), [17.4, 4.3, 200])
    with pytest.raises(InputError, match="has 100 cases, not 90"):
        read(path, n_cases=90)


def test_one_file_for_all_traits_is_refused(write):
    with pytest.raises(InputError, match="--no-split"):
        read(write(DEFAULT.replace("BETA", "BETA.Y1"), plain(1)))


def test_saige_quantitative(write):
    study, scores = read(write(f"{SAIGE} N", "chr1 5 rs5 A C 16 0.008 0.02 1 0.5 4 4 0.0455 1000"))
    assert (study.header.program, study.header.trait_type) == ("SAIGE", "quantitative")
    found = scores.select("chrom", "n", "ac", "an", "u", "v", "call_rate").row(0)
    assert found == ("1", 980, 16, 1960, 4, 4, 0.98)


@pytest.mark.parametrize("alt_is_major", [False, True])
def test_saiges_filled_calls_are_taken_out_of_the_counts(write, alt_is_major):
    """A tenth of the calls are missing, and three cases and one control carry the minor allele."""
    header = f"{SAIGE_BINARY} N_case_hom N_case_het N_ctrl_hom N_ctrl_het"
    test = "0.1 1 0.5 4 4 0.0455 0.0455 false"
    row = f"1 5 v A C 4 0.002 {test} 0.015 0.000555556 100 900 0 3 0 1"
    if alt_is_major:
        row = f"1 5 v A C 1996 0.998 {test} 0.985 0.999444 100 900 97 3 899 1"
    _, scores = read(write(header, row))
    found = scores.select("an", "case_an", "ac", "case_ac", "n_hom", "case_hom").row(0)
    assert found == (1800, 180, *((1796, 177, 896, 87) if alt_is_major else (4, 3, 0, 0)))


def test_saiges_score_keeps_its_sign_where_firths_estimate_has_the_other(write):
    row = "1 5 v A C 1999 0.9995 0 -1.1 3.3 0.1 0.09 0.74 0.74 false 1 0.999444 100 900"
    assert read(write(SAIGE_BINARY, row))[1]["u"].to_list() == [0.1]


def test_saiges_columns_from_just_before_its_first_release(write):
    header = f"{SAIGE} p.value.NA Is.SPA.converge AF_caseVec AF_ctrlVec N_caseVec N_ctrlVec"
    row = "1 5 v A C 16 0.008 0 1 0.5 4 4 0.0455 0.0455 FALSE 0.03 0.0056 100 900"
    study, scores = read(write(header, row))
    assert (study.header.n, study.header.n_cases, scores["case_ac"][0]) == (1000, 100, 6)


def test_an_allele_that_is_major_only_in_other_traits_has_its_score_turned(write):
    info = "REGENIE_BETA=0.1;REGENIE_SE=0.1;SCORE=-10;SKATV=100;LOG10P=0.498515"
    row = binary(1, info, p=0.317311, counts="0.499 100 25 50 25 900 227 448 225")
    assert read(write(HTP, row))[1].select("u", "correction").row(0) == (10, None)


@pytest.mark.parametrize("has_score", [False, True])
@pytest.mark.parametrize(("z", "p"), [(2e-6, 0.999998), (50, 2.22507e-307)])
def test_a_p_that_was_rounded_or_floored_does_not_give_the_variance(write, has_score, z, p):
    info = f"REGENIE_BETA={z / 2:f};REGENIE_SE=0.5" + f";SCORE={2 * z:f}" * has_score
    _, scores = read(write(HTP, binary(1, info, p=p, model="ADD-WGR-LOG")))
    assert scores.select("u", "v", "correction").row(0) == (2 * z, 4, None)


def test_saige_files_that_give_nothing_say_why(write, tmp_path):
    with pytest.raises(InputError, match="no column CHR, POS, ALLELE1, ALLELE2"):
        read(write("markerID AC AF N BETA SE Tstat p.value varT varTstar"))
    negative = write(f"{SAIGE} N", "1 5 v A C 16 0.008 0 1 0.5 -4 -4 1 1000")
    with Warehouse(tmp_path / "w.duckdb") as wh, pytest.raises(InputError, match="usable variance"):
        wh.ingest(negative, study="A", trait="LDL")


def test_saige_binary(write):
    tests = [
        "1 0.5 4 4 0.0455 0.0455 false",
        "1.2 0.4 8 4 1.0E-02 6.3E-05 true",
        "2 0.4 8 4 1.0E-02 6.3E-05 false",  # an exact test
        "75 2 300 4 1.0E-900 3.1E-4889 true",
    ]
    rows = [f"1 {i} v A C 16 0.008 0 {t} 0.03 0.0056 100 900" for i, t in enumerate(tests, 1)]
    study, scores = read(write(SAIGE_BINARY, *rows, f"UR UR v UR UR{rows[0][9:]}"))
    assert (study.header.n, study.header.n_cases, study.log.set_aside.total()) == (1000, 100, 1)
    assert_allclose(scores["v"][:3], [4, *[64 / ndtri(0.005) ** 2] * 2])
    assert (log_ndtr(-300 / scores["v"][3] ** 0.5) + np.log(2)) / np.log(10) == pytest.approx(-900)
    assert scores["correction"].to_list() == [None, *["variance"] * 3]
    assert scores["fitted_beta"].to_list() == [None, 1.2, None, None]
    assert scores["case_ac"].to_list() == [6] * 4


def test_old_saige_scores_are_put_per_allele(write):
    tests = ["-1 0.5 -4 0.0455 0.0455 1 4 4", "-1 0.5 -1 0.0455 0.0455 1 0.25 0.25"]
    rows = [f"1 {i} v A C 16 0.008 1 1000 {t} 0.03 0.0056 100 900" for i, t in enumerate(tests, 1)]
    study, scores = read(write(OLD_SAIGE, *rows, separator=" "))
    assert study.header.n_cases == 100
    assert scores.select("u", "v", "correction").rows() == [(-4, 4, None)] * 2


@pytest.mark.parametrize("name", ["UKB.regenie.gz", "UKB.htp.gz", "UKB.SAIGE.gwas.txt"])
def test_study_names(write, name):
    assert study_name(write("", name=name)) == "UKB"


def test_a_bundle_keeps_the_corrections_and_text_warns(write, tmp_path):
    path = write(HTP, binary(1, "REGENIE_BETA=-1.5;REGENIE_SE=0.4;SCORE=-8;SKATV=9.6;LOG10P=2"))
    with Warehouse(tmp_path / "w.duckdb") as wh:
        wh.ingest(path, study="A", trait="T")
        [bundle] = wh.export_study("A", tmp_path / "a", bundle=True)
        [text] = wh.export_study("A", tmp_path / "a")
    original = read(path)[1]
    assert_frame_equal(read(*bundle.files)[1], original)
    assert read(*text.files)[1]["case_hom"].to_list() == [1]
    assert "fitted effect" in text.warnings[0]
    assert "second saddlepoint correction" in text.warnings[1]


def from_individuals(folder, cohort, trait):
    """U and V by position, with the mean for a missing call."""
    people = pl.read_csv(folder / f"{cohort}.pheno.tsv.gz", separator="\t")
    sites = pl.read_csv(folder / f"{cohort}.pvar", separator="\t", comment_prefix="##")
    calls = np.empty((sites.height, people.height), np.int8)
    with pgenlib.PgenReader(bytes(folder / f"{cohort}.pgen")) as reader:
        reader.read_range(0, sites.height, calls)
    g = np.ma.masked_less(calls, 0)
    g = np.where(g.mask, g.mean(axis=1)[:, None], g.data)
    x = np.column_stack([np.ones(people.height), people.select("age", "sex")])
    y = people[trait].to_numpy()
    if trait == "QT":
        r = y - x @ np.linalg.lstsq(x, y)[0]
        w = np.full(len(y), (len(y) - 3) / (r @ r))
        r = r * w
    else:
        b = np.zeros(3)
        for _ in range(20):
            mu = expit(x @ b)
            r, w = y - mu, mu * (1 - mu)
            b += np.linalg.solve(x.T * w @ x, x.T @ r)
    gx = g * w @ x
    v = g**2 @ w - (gx @ np.linalg.inv(x.T * w @ x) * gx).sum(axis=1)
    figures = {"true_u": g @ r, "true_v": v, "true_ac": calls.clip(0).sum(axis=1)}
    return pl.DataFrame({"pos": sites["POS"], **figures})


@pytest.mark.parametrize("cohort", "AB")
@pytest.mark.parametrize("trait", ["QT", "BT"])
def test_real_regenie_output_gives_the_scores_of_the_genotypes(cases, cohort, trait):
    truth = from_individuals(cases / "remeta/genotypes", cohort, trait)
    trait_type = "binary" if trait == "BT" else "quantitative"
    for layout in ("htp", "regenie_default"):
        path = cases / "remeta" / layout / f"{cohort}_{trait}.regenie.gz"
        rows = read(path, trait_type=trait_type)[1].join(truth, on="pos")
        assert rows.height == (truth["true_ac"] > 0).sum()
        assert (rows["ac"] == rows["true_ac"]).all()
        is_significant = (rows["true_u"] ** 2 / rows["true_v"] > 3.8415) & (trait == "BT")
        marked = rows["correction"].is_not_null()
        assert not (marked & ~is_significant).any()
        assert not (is_significant & ~marked & (rows["ac"] < 100)).any()
        exact, kept = rows.filter(~is_significant), rows.filter(~is_significant | (layout == "htp"))
        assert_allclose(exact["v"], exact["true_v"], rtol=1e-4)
        assert_allclose((kept["u"] - kept["true_u"]) / kept["true_v"].sqrt(), 0, atol=1e-4)


def test_real_saige_output_gives_its_own_p_values(cases):
    path = cases / "saige/genotype_100markers_marker_vcf.txt"
    study, scores = read(path)
    printed = pl.read_csv(path, separator="\t")
    assert (study.header.n, study.header.n_cases) == (1000, 98)
    z = (scores["u"].abs() / scores["v"].sqrt()).to_numpy()
    assert_allclose(2 * np.exp(log_ndtr(-z)), printed["p.value"], rtol=1e-4)
    assert scores["correction"].is_not_null().to_list() == printed["Is.SPA"].to_list()
    assert scores["fitted_beta"].count() == 0
