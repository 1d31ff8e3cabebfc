"""`rvw export`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from rvwarehouse.cli import options as o
from rvwarehouse.cli.messages import say, warn
from rvwarehouse.wording import counted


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
        say(f"Wrote {counted(report.variants, 'variant')} to {out}.")
    if report.contested:
        warn(
            [
                f"The studies differ on which allele is REF for "
                f"{counted(report.contested, 'variant')}. REF is the major allele there, which "
                "may not be the genome's: `bcftools norm --check-ref s` mends that."
            ]
        )


COMMANDS: tuple[Callable[..., None], ...] = (sites,)
