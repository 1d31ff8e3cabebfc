"""From a study's genotypes and phenotypes to the files that it may share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import polars as pl

from rvwarehouse import progress
from rvwarehouse.arrays import Index
from rvwarehouse.errors import UsageError
from rvwarehouse.formats.build_names import genome_build
from rvwarehouse.formats.genotypes.model import GenotypeChunk, GenotypeFile
from rvwarehouse.formats.phenotypes import PhenotypeFile
from rvwarehouse.formats.regions import Region, parse_region
from rvwarehouse.paths import File
from rvwarehouse.study.covariates import read_covariates
from rvwarehouse.study.inputs import check_outputs, open_genotypes, open_phenotypes
from rvwarehouse.study.modelling import TraitReport, model_trait
from rvwarehouse.study.phenotypes import Cohort, Trait
from rvwarehouse.study.samples import count_relatives, match_samples, merge_sexes, some
from rvwarehouse.study.summaries import write_summaries
from rvwarehouse.study.window import DEFAULT_COV_WINDOW
from rvwarehouse.wording import counted, first_few

Names = str | Sequence[str] | None


@dataclass(frozen=True)
class SummaryReport:
    """For the study's own eyes: it names samples."""

    n_genotyped: int
    n_matched: int
    left_out: dict[str, list[str]]  # the IDs that did not match, by reason
    traits: list[TraitReport]
    warnings: list[str]
    files: Sequence[Path] = ()
    n_variants: int = 0
    set_aside: dict[str, int] = field(default_factory=dict)  # of the genotypes, by reason


def summarize(
    *,
    out: File,
    vcf: File | None = None,
    pgen: File | None = None,
    bed: File | None = None,
    ped: File | None = None,
    dat: File | None = None,
    pheno: File | None = None,
    covar: File | None = None,
    id_column: str | None = None,
    trait: Names = None,
    quantitative: Names = None,
    covariates: Names = None,
    categorical: Names = None,
    residuals: bool = False,
    inverse_normal: bool = False,
    keep: File | None = None,
    region: Names = None,
    dosage: bool = False,
    dosage_field: str | None = None,
    build: str | None = None,
    cov_window: int = DEFAULT_COV_WINDOW,
    bundle: bool = False,
    on_fitted: Callable[[SummaryReport], None] = lambda report: None,
) -> SummaryReport:
    """Write each trait's scores and covariances, as `rvw summarize` does.

    `on_fitted` gets the report on samples and models before the long pass over the genotypes.
    """
    if (ped is None) != (dat is None):
        raise UsageError("--ped and --dat go together.")
    if ped is not None and pheno is not None and (vcf, pgen, bed) != (None, None, None):
        raise UsageError("Give phenotypes by --pheno or by --ped and --dat, not both.")
    if cov_window < 0:
        raise UsageError(f"--cov-window cannot be negative, as {cov_window} is.")
    regions = [parse_region(text) for text in _listed(region)]
    genotypes = open_genotypes(vcf, pgen, bed, ped, dat, dosage, dosage_field)
    build, build_warnings = _choose_build(build, genotypes)
    files = open_phenotypes(pheno, ped, dat, covar, id_column)

    matches = match_samples(genotypes, files, None if keep is None else Path(keep))
    matched = list(zip(files, matches.rows, strict=True))
    sources = [(genotypes.samples, pl.Series(matches.places))]
    sources += [(file.samples, rows) for file, rows in matched]
    sex, sex_differs = merge_sexes([samples[rows] for samples, rows in sources])

    traits = _read_traits(Cohort(matched[:1]), _listed(trait), _listed(quantitative))
    terms = _covariate_terms(covariates, files, covar)
    adjusting = read_covariates(terms, Cohort(matched[::-1]), _listed(categorical), sex)
    fits = [
        model_trait(each, adjusting, residuals=residuals, inverse_normal=inverse_normal)
        for each in traits
    ]
    models, reports, fit_warnings = zip(*fits, strict=True)
    inputs = (*genotypes.paths, ped, dat, pheno, covar, keep)
    check_outputs(Path(out), [model.trait for model in models], bundle, inputs)

    analyzed = np.unique(np.concatenate([model.people for model in models]))
    relatives = max(
        count_relatives(each, rows.gather(analyzed).to_list()) for each, rows in sources
    )
    warnings = [
        *build_warnings,
        *dict.fromkeys(warning for file in files for warning in file.table.warnings),
        *matches.warnings,
        *_sample_warnings(relatives, sex_differs),
        *(warning for each in fit_warnings for warning in each),
    ]
    report = SummaryReport(
        genotypes.samples.height, len(matches.places), matches.left_out, list(reports), warnings
    )
    on_fitted(report)

    written = write_summaries(
        _read_with_progress(genotypes, matches.places[analyzed], regions),
        [replace(model, people=np.searchsorted(analyzed, model.people)) for model in models],
        Path(out),
        sex=sex.fill_null(0).to_numpy()[analyzed],
        build=build,
        cov_window=cov_window,
        bundle=bundle,
    )
    return replace(
        report,
        warnings=[*warnings, *genotypes.log.warnings, *written.warnings],
        files=written.files,
        n_variants=written.n_variants,
        set_aside=dict(+genotypes.log.set_aside),
    )


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def _choose_build(asked: str | None, genotypes: GenotypeFile) -> tuple[str | None, list[str]]:
    if asked is None:
        return genotypes.build, []
    build = genome_build(asked)
    if build not in ("GRCh37", "GRCh38"):
        raise UsageError(f"--build takes GRCh37 or GRCh38, not '{asked}'.")
    if genotypes.build in (None, build):
        return build, []
    return build, [f"{genotypes.paths[0]} seems to be on {genotypes.build}, but {build} is used."]


def _read_traits(cohort: Cohort, names: list[str], quantitative: list[str]) -> list[Trait]:
    file, _ = cohort.files[0]
    if not names and not file.traits:
        known = first_few(file.titles.values(), 20) or "no other column"
        raise UsageError(f"Name the traits with --trait. {file.table.path} has {known}.")
    columns = [cohort.column("trait", name) for name in names or file.traits]
    forced = {cohort.column("trait", name).name for name in quantitative}
    distinct = {column.name: column for column in columns}
    return [column.as_trait(name in forced) for name, column in distinct.items()]


def _covariate_terms(asked: Names, files: list[PhenotypeFile], covar: File | None) -> list[str]:
    if asked is not None:
        terms = _listed(asked)
        return [] if [term.casefold() for term in terms] == ["none"] else terms
    if covar is not None and len(files) == 1:
        raise UsageError("--covar is the file of traits, so name its columns with --covariates.")
    return [*files[0].covariates, *(title for file in files[1:] for title in file.titles.values())]


def _sample_warnings(relatives: int, sex_differs: list[str]) -> Iterator[str]:
    if relatives:
        yield (
            f"By the pedigree, {counted(relatives, 'sample')} have a relative among those "
            "analyzed. They are treated as unrelated, which can make p-values too small."
        )
    if sex_differs:
        yield (
            f"The files differ on the sex of {some(sex_differs)}. For chromosome X, the "
            "genotypes' file goes before the traits', and that before the covariates'."
        )


def _read_with_progress(
    genotypes: GenotypeFile, samples: Index, regions: Sequence[Region]
) -> Iterator[GenotypeChunk]:
    chunks = genotypes.chunks(samples, regions)
    if regions or not genotypes.n_variants:
        yield from chunks
        return
    with progress.bar("Variants", genotypes.n_variants) as advance:
        for chunk in chunks:
            yield chunk
            advance(chunk.variants.height)
