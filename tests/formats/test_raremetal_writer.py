import gzip

import numpy as np
import polars as pl
import pysam
import pytest

from rvwarehouse.errors import RvwError, UsageError
from rvwarehouse.formats.raremetal.writer import (
    CovarianceRows,
    Phenotypes,
    study_paths,
    study_writer,
)
from rvwarehouse.formats.studies import open_study
from rvwarehouse.formats.summary import SCORE_SCHEMA, StudyHeader
from rvwarehouse.study.files import write_study
from rvwarehouse.study.genotypes import MISSING, Genotypes
from rvwarehouse.study.traits import inverse_normal

HEADER = StudyHeader("any", None, n=100, residual_mean=0.0, residual_variance=0.99)
SCORES = pl.DataFrame(
    [
        ("1", 10, "A", "G", None, 100, 5.0, 200.0, 4.0, 4.0, 1.0, 0.05, 1, None, None),
        ("1", 15, "C", "T", None, 100, 0.0, 200.0, 0.0, 0.0, 1.0, 1.0, 0, None, None),
        ("1", 20, "CA", "C", None, 100, 2.5, 200.0, -1e-5, 1.0, 1.0, None, None, None, None),
        ("2", 5, "T", "C", None, 98, 98.0, 196.0, 0.0, 0.0, 0.98, 1e-29, 0, None, None),
    ],
    SCORE_SCHEMA,
    orient="row",
)
COVARIANCES = [
    CovarianceRows("1", np.array([10, 20]), np.array([2]), np.array([4, -1.23456789e-3])),
    CovarianceRows("1", np.array([20]), np.array([1]), np.array([1.0])),
    CovarianceRows("2", np.array([5]), np.array([1]), np.array([0.0])),
]


def lines(path):
    return gzip.decompress(path.read_bytes()).decode().splitlines()


def records(path):
    return [line.replace("\t", " ") for line in lines(path) if not line.startswith("#")]


def write(prefix, scores=(SCORES,), covariances=COVARIANCES, header=HEADER, trait="LDL"):
    with study_writer(prefix, trait, header) as writer:
        for frame in scores:
            writer.add_scores(frame)
        for rows in covariances:
            writer.add_covariances(rows)
    return study_paths(prefix, trait)


def test_rows_of_calls_monomorphic_sites_dosages_and_zero_variance(tmp_path):
    score, cov = write(tmp_path / "s")
    assert records(score) == [
        "1 10 A G 100 0.025 0.025 5 1 0.05 96 3 1 4 2 1 0.0455003",
        "1 15 C T 100 0 0 0 1 1 100 0 0 NA NA NA NA",
        "1 20 CA C 100 0.0125 0.0125 2.5 1 1 0 0 0 -1e-05 1 -1e-05 0.999992",
        "2 5 T C 100 0.5 0.5 98 0.98 1e-29 0 98 0 0 0 NA NA",
    ]
    assert records(cov) == ["1 10 10,20, 0.04,-1.23457e-05,", "1 20 20, 0.01,", "2 5 5, 0,"]
    assert "##AnalyzedTrait\tNA\tNA\tNA\tNA\tNA\t0\t1" in lines(score)


def test_chunks_change_nothing(tmp_path):
    whole, _ = write(tmp_path / "whole")
    chunked, _ = write(tmp_path / "chunked", [SCORES[:0], *SCORES.iter_slices(1)])
    assert lines(chunked) == lines(whole)


def test_both_files_are_indexed(tmp_path):
    for path in write(tmp_path / "s"):
        with pysam.TabixFile(str(path)) as indexed:
            assert [row.split("\t")[1] for row in indexed.fetch("1", 19, 20)] == ["20"]
    assert len(list(tmp_path.iterdir())) == 4


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"covariances": COVARIANCES[:2]}, ValueError, "2:5 has a score but no covariances"),
        ({"covariances": COVARIANCES[1:]}, ValueError, "1:20 are out of turn"),
        ({"trait": "TG/HDL"}, UsageError, "file name"),
        ({"scores": [SCORES[::-1]], "covariances": COVARIANCES[::-1]}, RvwError, "index"),
    ],
)
def test_a_failure_leaves_no_file(tmp_path, change, error, message):
    with pytest.raises(error, match=message):
        write(tmp_path / "s", **change)
    assert list(tmp_path.iterdir()) == []


def reference_study(folder, study, trait, covariates):
    table = pl.read_csv(folder / f"study{study}.pheno", separator=" ", null_values="NA")
    table = table.with_row_index().drop_nulls([trait, *covariates])
    rows = [line.split() for line in records(folder / f"study{study}.vcf.gz")]
    rows = [row for row in rows if len(row[3]) == 1]  # the reference run lost the indel
    sites = [(row[0], int(row[1]), row[3], row[4]) for row in rows]
    calls = np.int8([[MISSING if "." in c else c.count("1") for c in row[9:]] for row in rows])
    variants = pl.DataFrame(sites, ["chrom", "pos", "ref", "alt"], orient="row")
    genotypes = Genotypes.from_calls(variants, calls[:, table["index"].to_numpy()])
    raw = table[trait].to_numpy()
    if not covariates:
        return genotypes, Phenotypes(raw, raw)
    columns = {name: table[name].to_numpy() for name in covariates}
    design = np.column_stack([np.ones(len(raw)), *columns.values()])
    residuals = raw - design @ np.linalg.lstsq(design, raw)[0]
    return genotypes, Phenotypes(raw, inverse_normal(residuals), True, columns)


def comparable(path):
    """Fields as printed, less what depends on the reference run's PED input or on rounding."""
    for line in lines(path):
        fields = line.replace(",", "\t").split("\t")
        if line.startswith(("##Samples=", "##Families=", "##Founders=")):
            yield line.split("=")[:1]  # these count people who were not analysed
        elif fields[2:4] != ["C", "C"]:
            if fields[-1] == "NA":
                del fields[8:10]
            p_value = [fields.pop()] if len(fields) == 17 and fields[-1] else []
            yield ["0" if is_rounding_error(field) else field for field in fields] + p_value


def is_rounding_error(field):
    return field[-4:-2] == "e-" and abs(float(field)) < 1e-15


@pytest.mark.parametrize(
    ("name", "study", "trait", "covariates"),
    [
        ("plain1", 1, "QT", []),
        ("big1", 1, "BIG", []),
        ("big2", 2, "BIG", []),
        ("resinv1", 1, "QT", ["AGE", "PC1"]),
        ("resinv2", 2, "QT", ["AGE", "PC1"]),
    ],
)
def test_agrees_with_raremetalworker_field_by_field(
    cases, tmp_path, name, study, trait, covariates
):
    folder = cases / "simulated"
    inputs = reference_study(folder, study, trait, covariates)
    for path in write_study(tmp_path / name, trait, *inputs):
        rows = zip(comparable(path), comparable(folder / "rmw" / path.name), strict=True)
        fields = [pair for ours, theirs in rows for pair in zip(ours, theirs, strict=True)]
        different = [(float(ours), float(theirs)) for ours, theirs in fields if ours != theirs]
        # The reference has rounding errors of its own, which now and then reach the sixth digit.
        assert len(different) < len(fields) / 100
        assert all(ours == pytest.approx(theirs, rel=1e-5, abs=0) for ours, theirs in different)


def test_haploid_counts_of_a_large_binary_study_are_read_back(tmp_path):
    header = StudyHeader("any", None, n=400_000, trait_type="binary", n_cases=1_234)
    scores = pl.DataFrame(
        [
            (
                "X",
                9**8,
                "A",
                "G",
                None,
                399_999,
                7.0,
                612_347.0,
                1.0,
                4.0,
                1.0,
                0.5,
                3,
                2.0,
                1801.0,
            ),
            ("Y", 9**6, "A", "G", None, 187_651, 7.0, 187_651.0, 1.0, 4.0, 1.0, 1.0, 7, None, None),
        ],
        SCORE_SCHEMA,
        orient="row",
    )
    covariances = [
        CovarianceRows(chrom, np.array([pos]), np.array([1]), np.array([4.0]))
        for chrom, pos in scores["chrom", "pos"].rows()
    ]
    score, _ = write(tmp_path / "s", [scores], covariances, header)
    study = open_study([score])
    assert (study.header.trait_type, study.header.n_cases) == ("binary", 1_234)
    assert pl.concat(segment.scores for segment in study.segments).rows() == scores.rows()
