"""A consortium simulated as in the paper, written as files with the truth beside them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import get_args

import numpy as np
import polars as pl

from rvwarehouse import progress
from rvwarehouse.arrays import Floats
from rvwarehouse.errors import RvwError, UsageError
from rvwarehouse.formats.variants import ALLELE_COLUMNS, variant_name
from rvwarehouse.paths import File
from rvwarehouse.simulation.diversity import describe
from rvwarehouse.simulation.effects import COMMON_MAF, TraitModel
from rvwarehouse.simulation.populations import MOST_POPULATIONS, Gene, draw_genes
from rvwarehouse.simulation.study_files import Write, write_studies, write_table
from rvwarehouse.version import __version__

_DEFAULT_POPULATIONS = 10  # at most: the coalescent slows with the square of their number
# Genes lie beyond each other's covariance window, and within what a tabix index can hold.
_GENE_SPACING, _CHROMOSOMES, _MOST_GENES = 1_100_000, 22, 10_000


@dataclass(frozen=True)
class Simulation:
    folder: Path
    studies: pl.DataFrame  # each study's files, from `folder`
    manifest: Path | None  # for `ingest`; None for genotypes
    annotations: Path
    truth: pl.DataFrame  # a row for each trait and causal variant
    diversity: pl.DataFrame  # measure, simulated, paper
    warnings: list[str]


def simulate(
    out: File,
    *,
    studies: int | None = None,
    people: int | Sequence[int] = 1_000,
    populations: int | None = None,
    genes: int = 20,
    causal_genes: int = 1,
    traits: int = 1,
    causal_share: float = TraitModel.causal_share,
    causal_maf: float = TraitModel.causal_maf,
    effect: float = TraitModel.effect,
    effect_sd: float = TraitModel.effect_sd,
    negative_share: float = TraitModel.negative_share,
    common_effect: float = TraitModel.common_effect,
    write: Write = "summaries",
    seed: int = 1,
) -> Simulation:
    """Write a consortium into the new or empty folder `out`, as `rvw simulate` does.

    `people` is one size for all studies (three by default), or a size for each. The genotypes
    depend on the seed, the studies and the populations alone, whatever the traits.
    """
    model = TraitModel(
        causal_share=causal_share,
        causal_maf=causal_maf,
        effect=effect,
        effect_sd=effect_sd,
        negative_share=negative_share,
        common_effect=common_effect,
    )
    sizes = _sizes(studies, people)
    if populations is None:
        populations = min(len(sizes), _DEFAULT_POPULATIONS)
    _require_within("--populations", populations, 1, min(len(sizes), MOST_POPULATIONS))
    _require_within("--genes", genes, 1, _MOST_GENES)
    _require_within("--causal-genes", causal_genes, 0, genes)
    _require_within("--traits", traits, 1)
    _require_within("--seed", seed, 0)
    if write not in get_args(Write):
        raise UsageError(f"--write takes summaries, bundles or genotypes, not '{write}'.")
    folder = Path(out)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise RvwError(f"{folder} exists, and is not an empty folder. Name a new one with --out.")

    for_genes, for_traits = np.random.default_rng(seed).spawn(2)
    drawn = []
    with progress.bar("Simulating genes", genes) as advance:
        for gene in draw_genes(genes, sizes, populations, for_genes):
            drawn.append(gene)
            advance(1)
    sites = [_sites(gene, number, genes) for number, gene in enumerate(drawn)]
    values, truths, warnings = {}, [], []
    for trait in (f"QT{number + 1}" for number in range(traits)):
        values[trait] = for_traits.standard_normal(sum(sizes))
        truths.append(_truth(trait, sites[0][:0], np.empty(0)))  # the columns, if no gene is causal
        for index in np.sort(for_traits.choice(genes, causal_genes, replace=False)):
            effects = model.draw_effects(drawn[index].maf, for_traits)
            values[trait] += effects @ drawn[index].genotypes
            truths.append(_truth(trait, sites[index], effects))
            if common_effect and not (drawn[index].maf > COMMON_MAF).any():
                warnings.append(f"GENE{index + 1} has no common variant to affect {trait}.")

    files = write_studies(folder, drawn, sites, sizes, values, write)
    annotations = pl.concat(sites).select(*ALLELE_COLUMNS, "gene", "consequence")
    truth, diversity = pl.concat(truths), describe(drawn, sizes, populations)
    settings = {
        "version": __version__,
        "seed": seed,
        "people": ",".join(map(str, sizes)),
        "populations": populations,
        "genes": genes,
        "causal_genes": causal_genes,
        "traits": traits,
        **asdict(model),
    }
    rows = [(name, str(value)) for name, value in settings.items()]
    write_table(folder / "settings.tsv", pl.DataFrame(rows, ["setting", "value"], orient="row"))
    write_table(folder / "truth.tsv", truth)
    write_table(folder / "diversity.tsv", diversity)
    return Simulation(
        folder,
        studies=files,
        annotations=write_table(folder / "annotations.tsv", annotations),
        manifest=None if write == "genotypes" else write_table(folder / "studies.tsv", files),
        truth=truth,
        diversity=diversity,
        warnings=warnings,
    )


def _sizes(studies: int | None, people: int | Sequence[int]) -> list[int]:
    sizes = np.atleast_1d(people).tolist()
    if studies is None:
        studies = len(sizes) if len(sizes) > 1 else 3
    _require_within("--studies", studies, 1)
    if len(sizes) not in (1, studies):
        raise UsageError(f"--people takes one size, or one for each of the {studies} studies.")
    for size in sizes:
        _require_within("--people", size, 2)
    return list(sizes * (studies // len(sizes)))


def _require_within(flag: str, value: int, least: int, most: int | None = None) -> None:
    if not isinstance(value, int | np.integer) or value < least or (most and value > most):
        allowed = f"{least} or more" if most is None else f"from {least} to {most:,}"
        raise UsageError(f"{flag} must be a whole number, {allowed}, not {value!r}.")


def _sites(gene: Gene, number: int, genes: int) -> pl.DataFrame:
    chrom, place = divmod(number, -(-genes // _CHROMOSOMES))
    return pl.DataFrame(
        {"pos": gene.offsets + (place + 1) * _GENE_SPACING, "maf": gene.maf}
    ).with_columns(
        chrom=pl.lit(str(chrom + 1)),
        ref=pl.lit("A"),
        alt=pl.lit("G"),
        gene=pl.lit(f"GENE{number + 1}"),
        consequence=pl.lit("missense_variant"),
    )


def _truth(trait: str, sites: pl.DataFrame, effects: Floats) -> pl.DataFrame:
    return (
        sites.with_columns(trait=pl.lit(trait), beta=effects)
        .filter(pl.col("beta") != 0)
        .select("trait", "gene", variant_name(), "maf", "beta")
    )
