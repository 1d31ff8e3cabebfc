from itertools import permutations

import pytest

from rvwarehouse.errors import InputError
from tests.formats.study_texts import RMW_COLUMNS, RVTESTS_COLUMNS, Read, write

SCORED, UNSCORED = "1 2 0 0", "NA NA NA NA"
BINARY_ROW = "2 5 A G 100 0.05:0.1:-1 10:6:4 0.9:0.8:1 0.5:1:1 80:34:46 10:6:4 0:0:0 1 2 0 0"


@pytest.fixture
def read(tmp_path):
    return lambda *lines: Read(write(tmp_path / "scores", lines), ())


def counts(study):
    return study.scores["n", "ac", "an"].rows()


def test_missing_calls_and_missing_values(read):
    study = read(
        RMW_COLUMNS,
        f"1 1 A G 100 0.1 0.1 18 0.9 6.66666e-66 73 16 1 {SCORED}",
        f"1 2 A G 100 NA NA 0 0 -nan 0 0 0 {UNSCORED}",
        "1 3 A G 100 0.5 0.5 100 1 1e-30 0 100 0 0 0 NA NA",
    )
    assert counts(study) == [(90, 18, 180), (0, 0, 0), (100, 100, 200)]
    assert study.scores["hwe_p"].to_list() == [None, None, 1e-30]
    assert "1 polymorphic variants" in study.warnings


def test_dosages(read):
    study = read(
        RMW_COLUMNS,
        f"1 1 A G 100 0.1 0.1 18.25 0.9 1 0 0 0 {SCORED}",
        f"1 2 A G 100 0 0 0 0.9 1 0 0 0 {UNSCORED}",
    )
    assert counts(study) == [(90, 18.25, 180), (100, 0, 200)]
    assert study.scores["call_rate", "hwe_p", "n_hom"].rows() == [(0.9, None, None), (None,) * 3]


def test_frequency_alone_and_id(read):
    columns = "CHROM POS ID REF ALT N_INFORMATIVE AF U_STAT SQRT_V_STAT"
    study = read(columns, "chr1 1 rs1 at gt 100 0.25 1 2", "chr1 2 . A G 100 NA NA NA")
    assert counts(study) == [(100, 50, 200), (0, 0, 0)]
    assert study.scores["chrom", "ref", "rsid"].rows() == [("1", "A", "rs1"), ("1", "A", None)]


def test_case_counts_are_absent_from_monomorphic_rows(read):
    study = read(
        f"{RMW_COLUMNS} caseAC controlAC",
        f"1 1 A G 100 0.1 0.1 20 1 1 80 20 0 {SCORED} 5 15",
        f"1 2 A G 100 0 0 0 1 1 100 0 0 {UNSCORED}",
    )
    assert counts(study) == [(100, 20, 200), (100, 0, 200)]


def test_raremetalworker_counts_one_allele_for_a_male(read):
    study = read(  # 40 males
        RMW_COLUMNS,
        f"X 100 A G 100 0 0 0 1 1 100 0 0 {UNSCORED}",
        f"X 3000000 A G 100 0.04375 0.04375 7 1 1 93 4 3 {SCORED}",
        f"X 3000001 A G 100 0 0 0 1 1 100 0 0 {UNSCORED}",
        f"X 3000002 A G 100 1 1 160 1 1 0 0 100 {UNSCORED}",
    )
    assert counts(study) == [(100, 0, 200), (100, 7, 160), (100, 0, 160), (100, 160, 160)]


def test_rvtests_counts_females_alone(read):
    study = read(RVTESTS_COLUMNS, f"23 3000000 A G 100 0.05 6 1 1 54 6 0 {SCORED}")
    assert counts(study) == [(100, 6, 120)]
    assert "females" in study.warnings


def test_binary_trait(read):
    study = read(RVTESTS_COLUMNS, BINARY_ROW)
    assert (study.header.trait_type, study.header.n_cases) == ("binary", 50)
    assert study.scores["n", "ac", "case_ac", "case_an", "hwe_p"].row(0) == (90, 10, 6, 80, 0.5)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("80:34:46", "80:74:46", "100 cases leave no controls in 100 people"),
        ("80:34:46 10:6:4", "80:0:46 10:0:4", "the file has 0 cases"),
        ("80:34:46 10:6:4", "80:1:46 10:1:4", "is more than their 4 called alleles"),
    ],
)
def test_impossible_cases(read, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(RVTESTS_COLUMNS, BINARY_ROW.replace(old, new))


def test_best_repeat_in_any_order(read):
    rows = [
        f"1 1 A G 100 0.1 0.1 18 0.9 1 72 18 0 {SCORED}",
        f"1 1 G A 100 0.9 0.9 171 0.95 1 0 19 76 {SCORED}",
        f"1 1 AC GC 100 0 0 0 1 1 100 0 0 {UNSCORED}",
    ]
    for order in permutations(rows):
        assert counts(read(RMW_COLUMNS, *order)) == [(95, 171, 190)]


def test_parts_must_agree_but_for_sex_chromosomes(tmp_path):
    def part(name, *rows):
        return write(tmp_path / name, [RVTESTS_COLUMNS, *rows])

    def row(chrom, n):
        return f"{chrom} 1 A G {n} 0.1 2 1 1 {n - 2} 2 0 {SCORED}"

    first = part("a", row(1, 100))
    assert Read([part("x", row("X", 90)), first], ()).header.n == 100
    assert Read(part("xa", row("X", 90), row(1, 100)), ()).header.n == 100
    with pytest.raises(InputError, match="N is 90, but 100"):
        Read([first, part("b", row(2, 90))], ())
    with pytest.raises(InputError, match="the trait is binary, but quantitative"):
        Read([first, part("c", BINARY_ROW)], ())
