"""`rvw export`."""

from pathlib import Path
from typing import Annotated

import typer

from rvwarehouse.cli import options as o
from rvwarehouse.cli.messages import say, warn
from rvwarehouse.wording import counted, megabytes


def sites(
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .vcf or .vcf.gz. Default: stdout.")
    ] = None,
    chr_prefix: Annotated[
        bool, typer.Option("--chr-prefix", help="Write chr1 for 1, and chrM for MT.")
    ] = False,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Write the studies' variants as a VCF, for VEP and other annotators.

    Example: rvw export sites --out sites.vcf.gz
    """
    with o.warehouse(db) as wh:
        report = wh.export_sites(out, chr_prefix=chr_prefix)
    if out:
        say(f"Wrote {counted(report.n_variants, 'variant')} to {out}.")
    if report.n_contested:
        warn(
            [
                f"The studies differ on which allele is REF for "
                f"{counted(report.n_contested, 'variant')}. REF is the major allele there, which "
                "may not be the genome's: `bcftools norm --check-ref s` mends that."
            ]
        )


def study(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="Its name.", show_default=False)],
    out: Annotated[str, typer.Option(metavar="PREFIX", help="How the files' names begin.")],
    trait: Annotated[
        o.Several, typer.Option(metavar="TRAIT", help="Default: all of the study's traits.")
    ] = None,
    bundle: Annotated[
        bool, typer.Option("--bundle", help="Write one Parquet bundle a trait, instead of text.")
    ] = False,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Write a study's scores and covariances.

    They are RAREMETALWORKER's text or a bundle, on the study's own alleles, and before QC.

    Example: rvw export study HUNT --trait LDL --out hunt --bundle
    """
    with o.warehouse(db) as wh:
        reports = wh.export_study(study, out, trait=o.split(trait), bundle=bundle)
    for report in reports:
        say(f"{report.study}, {report.trait}: {counted(report.n_variants, 'variant')}")
        for path in report.files:
            say(f"  {path} ({megabytes(path.stat().st_size)})")
        warn(report.warnings)


COMMANDS = (sites, study)
