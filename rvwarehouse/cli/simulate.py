"""`rvw simulate`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rvwarehouse.cli import options as o
from rvwarehouse.cli.messages import say, warn
from rvwarehouse.cli.printing import print_rows
from rvwarehouse.errors import UsageError
from rvwarehouse.wording import counted

if TYPE_CHECKING:
    from rvwarehouse.simulation.consortia import Simulation


def simulate(
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="A new or empty folder.")],
    write: Annotated[
        Literal["summaries", "bundles", "genotypes"],
        typer.Option(help="Summaries as text or bundles, or VCFs and traits."),
    ] = "summaries",
    studies: Annotated[
        int | None, typer.Option(metavar="N", help="Default: 3, or as many as --people lists.")
    ] = None,
    people: Annotated[
        o.Several, typer.Option(metavar="N", help="In every study, or in each. Default: 1000.")
    ] = None,
    populations: Annotated[
        int | None, typer.Option(metavar="N", help="Default: one a study, up to 10.")
    ] = None,
    genes: Annotated[int, typer.Option(metavar="N", help="Unlinked genes of 5,000 bases.")] = 20,
    causal_genes: Annotated[
        int, typer.Option(metavar="N", help="Drawn for each trait; 0 gives null traits.")
    ] = 1,
    traits: Annotated[int, typer.Option(metavar="N", help="Independent traits.")] = 1,
    causal_share: Annotated[
        float,
        typer.Option(metavar="SHARE", help="Of a causal gene's variants within --causal-maf."),
    ] = 0.5,
    causal_maf: Annotated[
        float, typer.Option(metavar="MAF", help="The largest MAF of a causal variant.")
    ] = 0.05,
    effect: Annotated[
        float, typer.Option(metavar="SD", help="Of a minor allele, in SDs of the noise.")
    ] = 0.25,
    effect_sd: Annotated[
        float, typer.Option(metavar="SD", help="Above 0, effects are normal about --effect.")
    ] = 0,
    negative_share: Annotated[
        float,
        typer.Option(metavar="SHARE", help="Of the causal variants, which act the other way."),
    ] = 0,
    common_effect: Annotated[
        float, typer.Option(metavar="SD", help="Of one variant with MAF > 10% in a causal gene.")
    ] = 0,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same data.")] = 1,
    format: o.Format = None,
) -> None:
    """Simulate a consortium, with the truth beside it."""
    from rvwarehouse.simulation import consortia

    simulation = consortia.simulate(
        out,
        studies=studies,
        people=_sizes(people),
        populations=populations,
        genes=genes,
        causal_genes=causal_genes,
        traits=traits,
        causal_share=causal_share,
        causal_maf=causal_maf,
        effect=effect,
        effect_sd=effect_sd,
        negative_share=negative_share,
        common_effect=common_effect,
        write=write,
        seed=seed,
    )
    warn(simulation.warnings)
    count = simulation.studies["study"].n_unique()
    say(f"Wrote {counted(count, 'simulated study')} and {counted(genes, 'gene')} to {out}.")
    say(f"{out / 'truth.tsv'} lists {counted(simulation.truth.height, 'causal variant')}.\n")
    print_rows([simulation.diversity], format, None)
    say("\nNext:")
    for command in _next_commands(simulation):
        say(f"  rvw {shlex.join(map(str, command))}")


def _sizes(people: o.Several) -> list[int]:
    try:
        return [int(size) for size in o.split(people) or ["1000"]]
    except ValueError:
        raise UsageError("--people takes whole numbers, such as 1000 or 500,2000.") from None


def _next_commands(simulation: "Simulation") -> list[tuple[object, ...]]:
    # A warehouse of its own, so that simulated studies do not land among real ones.
    db = "--db", simulation.folder / "simulated.duckdb"
    if simulation.manifest:
        return [
            ("ingest", "--manifest", simulation.manifest, *db),
            ("annotate", simulation.annotations, *db),
            ("test", "--all", *db),
        ]
    study, vcf, pheno = (simulation.folder / cell for cell in simulation.studies.row(0))
    return [("summarize", "--vcf", vcf, "--pheno", pheno, "--trait", "QT1", "--out", study)]
