"""`summarize` against the files that RAREMETALWORKER and rvtests wrote from the same inputs."""

import numpy as np
import pytest

from rvwarehouse import summarize
from tests.study.shared_files import covariances_of, files_of, rows_of, variant_of

PRINTED = 1.1e-5  # one unit of the sixth digit, at its largest
COUNTS = ("ALL_AF", "INFORMATIVE_ALT_AC", "CALL_RATE", "HWE_PVALUE", "N_REF", "N_HET", "N_ALT")
RESIDUAL_RANKS = {"residuals": True, "inverse_normal": True}


def rvtests_files(prefix):
    return [f"{prefix}.Meta{kind}.assoc.gz" for kind in ("Score", "Cov")]


def assert_same(ours, theirs, counts=(), lost=0, cov_error=PRINTED):
    """All their variants with two alleles. `lost` more are ours alone."""
    mine = {variant_of(row): row for row in rows_of(ours[0])}
    named = [row for row in rows_of(theirs[0]) if not {row["REF"], row["ALT"]} & {"", ".", "0"}]
    peer = {variant_of(row): row for row in named if row["REF"] != row["ALT"]}
    assert len(mine) == len(peer) + lost
    sd = {}
    for variant, row in peer.items():
        own = mine[variant]
        assert own["N_INFORMATIVE"] == row["N_INFORMATIVE"]
        for name in counts:
            if row[name] != "NA":
                assert float(own[name]) == pytest.approx(float(row[name]), rel=PRINTED), variant
        if row["U_STAT"] == "NA":
            assert own["U_STAT"] == "NA"
            continue
        sd[variant] = float(row["SQRT_V_STAT"])
        # They sum in single precision, so a score near 0 is good only beside its spread.
        noise = PRINTED if ":" in row["N_REF"] else 1e-6  # more in rvtests' logistic fit
        spreads = {"U_STAT": sd[variant], "SQRT_V_STAT": 0, "ALT_EFFSIZE": 1 / sd[variant]}
        for name, spread in spreads.items():
            expected = pytest.approx(float(row[name]), rel=PRINTED, abs=noise * spread)
            assert float(own[name]) == expected, (variant, name)
        assert np.log(float(own["PVALUE"])) == pytest.approx(np.log(float(row["PVALUE"])), abs=2e-5)
    if cov_error is None:
        return
    own_pairs, peer_pairs = (
        {pair: v for pair, v in covariances_of(*files).items() if sd.keys() >= set(pair)}
        for files in (ours, theirs)
    )
    assert own_pairs.keys() == peer_pairs.keys()
    errors = [abs(own_pairs[a, b] - v) / (sd[a] * sd[b]) for (a, b), v in peer_pairs.items()]
    assert max(errors) < cov_error


def tutorial(cases, k):
    stem = cases / "tutorial" / "genotypes" / f"example{k}"
    return {"vcf": f"{stem}.vcf.gz", "ped": f"{stem}.ped", "dat": f"{stem}.dat", "trait": "QT1"}


def test_the_tutorial_command(cases, rvw):
    inputs = (word for name, value in tutorial(cases, 1).items() for word in (f"--{name}", value))
    said = rvw("summarize", *inputs, "--residuals", "--inverse-normal", "--out", "cohort").stderr
    assert "with every genotype missing: 182 samples" in said
    assert_same(files_of("cohort.QT1"), files_of(cases / "tutorial/expected/STUDY1.QT1"), COUNTS)


@pytest.mark.parametrize("k", [1, 2])
def test_tutorial_without_covariates(cases, tmp_path, k):
    ours = summarize(**tutorial(cases, k), covariates="none", out=tmp_path / "s").files
    theirs = cases / "tutorial" / "unrelated" / f"STUDY{k}"
    assert_same(ours, files_of(f"{theirs}.QT1"), COUNTS)
    assert_same(ours, rvtests_files(f"{theirs}.rvtests"), COUNTS[1:])


def test_thousand_genomes(cases, tmp_path):
    stem = cases / "thousand-genomes" / "chr21.test"
    by_pedigree = {"ped": f"{stem}.ped", "dat": f"{stem}.dat"}
    for phenotypes in (by_pedigree, {"pheno": f"{stem}.tab"}):
        report = summarize(vcf=f"{stem}.vcf.gz", **phenotypes, trait="RAND_QT", out=tmp_path / "s")
        assert_same(report.files, files_of(f"{stem}.RAND_QT"), COUNTS)


@pytest.mark.parametrize(
    ("run", "options"),
    [
        ("plain1.QT", {"covariates": "none"}),
        ("resid1.QT", {"residuals": True}),
        ("usecov1.QT", {"residuals": True}),  # it never projects covariates out
        ("resinv1.QT", RESIDUAL_RANKS),
        ("resinv2.QT", RESIDUAL_RANKS),
        ("big1.BIG", {"covariates": "none"}),
        ("big2.BIG", {"covariates": "none"}),
    ],
)
def test_simulated_raremetalworker(cases, tmp_path, run, options):
    folder, (name, trait) = cases / "simulated", run.split(".")
    stem = folder / f"study{name[-1]}"
    inputs = {"vcf": f"{stem}.vcf.gz", "ped": f"{stem}.ped", "dat": folder / "study.dat"}
    ours = summarize(**inputs, trait=trait, out=tmp_path / "s", **options).files
    theirs = files_of(folder / "rmw" / run)
    lost = sum(row["REF"] == row["ALT"] for row in rows_of(theirs[0]))  # by its PED reader
    assert_same(ours, theirs, COUNTS, lost)


def test_genotypes_in_the_pedigree(cases, tmp_path):
    stem = cases / "simulated" / "study1.geno"
    inputs = {"ped": f"{stem}.ped.gz", "dat": f"{stem}.dat", "trait": "QT"}
    ours = summarize(**inputs, **RESIDUAL_RANKS, out=tmp_path / "s").files
    theirs = cases / "simulated/rmw/resinv1.QT"
    assert_same(ours, files_of(theirs), COUNTS, lost=1)


@pytest.mark.parametrize(
    ("run", "trait", "covariates", "options", "cov_error"),
    [
        ("qt1", "QT", "AGE PC1 sex", {}, PRINTED),
        ("qt2", "QT", "AGE PC1 sex", {}, PRINTED),
        ("resinv1", "QT", "AGE PC1", RESIDUAL_RANKS, PRINTED),
        # Its binary covariances are differences in single precision, 3e-4 from exact ones.
        ("cc1", "CC", "AGE PC1 sex", {}, 4e-4),
        ("cc2", "CC", "AGE PC1 sex", {}, 4e-4),
        # With two covariates its covariances are wrong, and only its scores compare.
        ("defect_big1", "BIG", "AGE PC1", {}, None),
        ("defect_cc1", "CC", "AGE PC1", {}, None),
    ],
)
def test_simulated_rvtests(cases, tmp_path, run, trait, covariates, options, cov_error):
    stem = cases / "simulated" / f"study{run[-1]}"
    inputs = {"vcf": f"{stem}.vcf.gz", "pheno": f"{stem}.pheno", "trait": trait}
    ours = summarize(**inputs, covariates=covariates.split(), out=tmp_path / "s", **options).files
    assert_same(ours, rvtests_files(cases / "simulated/rvtests" / run), cov_error=cov_error)
