"""One trait of a study whose genotypes are in memory, written as the files that a cohort shares."""

from pathlib import Path

import numpy as np

from rvwarehouse.errors import UsageError
from rvwarehouse.formats.raremetal.writer import Phenotypes, study_paths
from rvwarehouse.study.fitting import fit
from rvwarehouse.study.genotypes import Genotypes
from rvwarehouse.study.outputs import text_output
from rvwarehouse.study.ploidy import always_diploid
from rvwarehouse.study.summaries import feed_outputs
from rvwarehouse.study.window import DEFAULT_COV_WINDOW


def write_study(
    prefix: Path,
    trait: str,
    genotypes: Genotypes,
    phenotypes: Phenotypes,
    cov_window: int = DEFAULT_COV_WINDOW,
) -> tuple[Path, Path]:
    """Write the score file and the covariance file, and return their paths."""
    n = len(phenotypes.analyzed)
    if n != genotypes.n_people:
        raise UsageError(f"{genotypes.n_people} people have genotypes, but {n} the trait.")
    model, unknown_sex = fit(trait, phenotypes.analyzed), np.zeros(n, dtype=np.intp)
    with text_output(prefix, model, phenotypes) as output:
        feed_outputs(genotypes.chunks, [(model, output)], unknown_sex, always_diploid, cov_window)
    return study_paths(prefix, trait)
