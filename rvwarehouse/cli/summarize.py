"""`rvw summarize`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rvwarehouse.cli import options as o
from rvwarehouse.cli.messages import say, warn
from rvwarehouse.wording import counted

if TYPE_CHECKING:
    from rvwarehouse.study.modelling import TraitReport
    from rvwarehouse.study.summarize import SummaryReport


def summarize(
    *,
    vcf: Annotated[Path | None, typer.Option(metavar="FILE", help="A VCF or BCF.")] = None,
    pgen: Annotated[
        Path | None, typer.Option("--pgen", "--pfile", metavar="PREFIX", help="PLINK 2 genotypes.")
    ] = None,
    bed: Annotated[
        Path | None, typer.Option("--bed", "--bfile", metavar="PREFIX", help="PLINK 1 genotypes.")
    ] = None,
    ped: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Merlin phenotypes, and any genotypes.")
    ] = None,
    dat: Annotated[Path | None, typer.Option(metavar="FILE", help="The columns of --ped.")] = None,
    pheno: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of IDs, traits and covariates.")
    ] = None,
    covar: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A separate table of covariates.")
    ] = None,
    id_column: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Default: IID, sample_id or the like.")
    ] = None,
    trait: Annotated[
        o.Several, typer.Option(metavar="COLUMN", help="Default: the traits of --dat.")
    ] = None,
    quantitative: Annotated[
        o.Several, typer.Option(metavar="COLUMN", help="Traits of 0, 1 or 2 that are not binary.")
    ] = None,
    covariates: Annotated[
        o.Several,
        typer.Option(
            metavar="TERM",
            help="As age,age^2,sex,age*sex,PC1-PC10, or none. Default: all of --dat and --covar.",
        ),
    ] = None,
    categorical: Annotated[
        o.Several, typer.Option(metavar="COLUMN", help="Covariates whose numbers are categories.")
    ] = None,
    residuals: Annotated[
        bool, typer.Option("--residuals", help="Analyze residuals, as RAREMETALWORKER does.")
    ] = False,
    inverse_normal: Annotated[
        bool, typer.Option("--inverse-normal", help="Transform the trait, or its residuals.")
    ] = False,
    keep: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Analyze only the samples listed.")
    ] = None,
    region: o.Region = None,
    dosage: Annotated[bool, typer.Option("--dosage", help="Read a VCF's DS, not GT.")] = False,
    dosage_field: Annotated[
        str | None, typer.Option(metavar="FIELD", help="Read dosages from this field instead.")
    ] = None,
    build: Annotated[
        str | None,
        typer.Option(
            metavar="GRCh37|GRCh38", help="Of the positions. Default: what the file says."
        ),
    ] = None,
    cov_window: Annotated[
        int, typer.Option(metavar="BASES", help="How far covariances reach.")
    ] = 1_000_000,
    bundle: Annotated[
        bool, typer.Option("--bundle", help="Write a compact bundle, not RAREMETALWORKER's files.")
    ] = False,
    out: Annotated[Path, typer.Option(metavar="PREFIX", help="How the files' names start.")],
) -> None:
    """Turn genotypes and phenotypes into summaries to share.

    Needs no warehouse. All traits take one pass over the genotypes.

    Example: rvw summarize --pgen g --pheno p.tsv --trait LDL,HDL --covariates age,sex --out cohort
    """
    from rvwarehouse.study.summarize import summarize

    warned: list[str] = []

    def say_fitted(report: "SummaryReport") -> None:
        _say_samples(report)
        for each in report.traits:
            _say_trait(each)
        warn(report.warnings)
        warned.extend(report.warnings)

    report = summarize(
        out=out,
        vcf=vcf,
        pgen=pgen,
        bed=bed,
        ped=ped,
        dat=dat,
        pheno=pheno,
        covar=covar,
        id_column=id_column,
        trait=o.split(trait),
        quantitative=o.split(quantitative),
        covariates=o.split(covariates),
        categorical=o.split(categorical),
        residuals=residuals,
        inverse_normal=inverse_normal,
        keep=keep,
        region=o.split_regions(region),
        dosage=dosage,
        dosage_field=dosage_field,
        build=build,
        cov_window=cov_window,
        bundle=bundle,
        on_fitted=say_fitted,
    )
    warn(report.warnings[len(warned) :])
    if report.set_aside:
        say(f"Set aside {', '.join(f'{n:,} {what}' for what, n in report.set_aside.items())}.")
    say(f"Wrote {counted(report.n_variants, 'variant')} to:")
    for path in report.files:
        say(f"  {path}")


def _say_samples(report: "SummaryReport") -> None:
    from rvwarehouse.study.samples import some

    say(f"Matched {report.n_matched:,} of {counted(report.n_genotyped, 'genotyped sample')}.")
    for reason, ids in report.left_out.items():
        say(f"  {reason}: {some(ids)}")


def _say_trait(report: "TraitReport") -> None:
    say(f"{report.trait}: {counted(report.n, 'sample')}")
    if report.n_cases is None:
        steps = ["residuals"] * report.residuals + ["inverse normal"] * report.inverse_normal
        say(f"  model       {', '.join(['linear', *steps])}")
    else:
        cases, controls = report.n_cases, report.n - report.n_cases
        say(f"  model       logistic, {counted(cases, 'case')} and {counted(controls, 'control')}")
        say(f"  coding      {report.coding}")
    names = (name + " (categories)" * (name in report.categorical) for name in report.covariates)
    say(f"  covariates  {', '.join(names) or 'none'}")
    if report.lacking:
        reasons = (f"{number:,} without {name}" for name, number in report.lacking.items())
        say(f"  left out    {', '.join(reasons)}")
