"""One trait of a study, written as the files that a cohort shares."""

from pathlib import Path

from rvwarehouse.formats.raremetal.writer import Phenotypes, study_paths, study_writer
from rvwarehouse.formats.summary import StudyHeader
from rvwarehouse.study.genotypes import Genotypes
from rvwarehouse.study.scores import DEFAULT_WINDOW, covariance_rows, score_variants
from rvwarehouse.study.traits import fit_null_model
from rvwarehouse.version import __version__


def write_study(
    prefix: Path,
    trait: str,
    genotypes: Genotypes,
    phenotypes: Phenotypes,
    window: int = DEFAULT_WINDOW,
) -> tuple[Path, Path]:
    """Write the score file and the covariance file, and return their paths."""
    model = fit_null_model(phenotypes.analyzed)
    header = StudyHeader(
        program="rvwarehouse",
        program_version=__version__,
        n=genotypes.n_people,
        residual_mean=model.mean,
        residual_variance=model.variance,
    )
    with study_writer(prefix, trait, header, phenotypes) as writer:
        writer.add_scores(score_variants(genotypes, model))
        for rows in covariance_rows(genotypes, model, window):
            writer.add_covariances(rows)
    return study_paths(prefix, trait)
