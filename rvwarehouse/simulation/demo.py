"""A small simulated consortium, written as the files that real studies would send."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.formats.atomic import atomic_path
from rvwarehouse.formats.raremetal.writer import Phenotypes
from rvwarehouse.formats.variants import ALLELE_COLUMNS
from rvwarehouse.simulation.demo_genes import MISSENSE, draw_variants
from rvwarehouse.simulation.demo_people import draw_genotypes, draw_traits
from rvwarehouse.simulation.demo_vep import vep_vcf
from rvwarehouse.simulation.study_files import write_table
from rvwarehouse.study.files import write_study
from rvwarehouse.study.genotypes import MISSING, Genotypes
from rvwarehouse.study.traits import inverse_normal

DEFAULT_SEED = 2014

_ANNOTATION_COLUMNS = [
    *ALLELE_COLUMNS, "rsid", "gene", "consequence", "revel", "cadd_phred", "gnomad_af",
]  # fmt: skip
_NOTE = """\
Everything in this folder is simulated (seed {seed}): the studies, the people, the variants, their
effects and their annotations. Only rs7412 and the names and places (GRCh37) of six genes are real.
Nothing here is evidence about any gene.

studies.tsv      the score and covariance files of each study and trait
annotations.tsv  each variant's gene, consequence and scores
vep.vcf          the same variants in VEP's format, to try `rvw annotate` on

What was planted:
LDLR     LDL  many very rare variants raise it, and the commoner ones do nothing
PCSK9    LDL  some variants raise it and others lower it
APOE     LDL  the common variant rs7412 lowers it
BCAM     LDL  no effect, but three of its variants lie on the haplotype of rs7412
LIPG     HDL  rare variants raise it
ANGPTL4  TG   rare and low-frequency variants lower it
The genes SIM1, SIM2 and so on do nothing.
"""


@dataclass(frozen=True)
class DemoFiles:
    manifest: Path
    annotations: Path


@dataclass(frozen=True)
class _Study:
    name: str
    n: int
    absent: Literal["unknown", "reference"]  # "reference" lists only the variants that it saw
    swaps_a_variant: bool = False


_STUDIES = (
    _Study("ALDER", 7_200, "reference"),
    _Study("BIRCH", 5_100, "reference"),
    _Study("CEDAR", 3_600, "unknown", swaps_a_variant=True),
    _Study("ROWAN", 2_100, "unknown"),
)


def write_demo(folder: Path, seed: int = DEFAULT_SEED) -> DemoFiles:
    """Write the study files, their manifest, the annotations and a note into `folder`."""
    rng = np.random.default_rng(seed)
    variants = draw_variants(rng)
    sizes = [study.n for study in _STUDIES]
    calls = np.split(draw_genotypes(variants, sum(sizes), rng), np.cumsum(sizes)[:-1], axis=1)

    (folder / "studies").mkdir(parents=True, exist_ok=True)
    manifest = []
    for study, true_calls in zip(_STUDIES, calls, strict=True):
        genotypes = _genotype(study, variants, true_calls, rng)
        for trait, levels in draw_traits(variants, true_calls, rng).items():
            phenotypes = Phenotypes(levels, inverse_normal(levels), inverse_normal=True)
            paths = write_study(folder / "studies" / study.name, trait, genotypes, phenotypes)
            score, cov = (path.relative_to(folder).as_posix() for path in paths)
            manifest.append((study.name, trait, score, cov, study.absent))

    files = DemoFiles(folder / "studies.tsv", folder / "annotations.tsv")
    _write_text(folder / "SIMULATED.txt", _NOTE.format(seed=seed))
    write_table(files.annotations, variants.select(_ANNOTATION_COLUMNS))
    _write_text(folder / "vep.vcf", vep_vcf(variants, rng))
    columns = ["study", "trait", "score", "cov", "absent"]
    write_table(files.manifest, pl.DataFrame(manifest, columns, orient="row"))
    return files


def _genotype(
    study: _Study, variants: pl.DataFrame, true_calls: NDArray[np.int8], rng: np.random.Generator
) -> Genotypes:
    """What the study's laboratory reports, with the flaws of real data."""
    calls = true_calls.copy()
    # Flaws that cost a study its variant stay out of the planted genes.
    expendable = pl.col("gene").str.starts_with("SIM") & (pl.col("frequency") > 0.02)
    flawed = rng.permutation(_rows(variants, expendable))
    poorly_called, miscalled, untyped = flawed[:3], flawed[3:5], flawed[5:10]

    _lose_calls(calls, rng.choice(len(calls), len(calls) // 25, replace=False), 0.004, rng)
    _lose_calls(calls, poorly_called, 0.12, rng)
    for row in miscalled:  # heterozygotes taken for homozygotes, which breaks Hardy-Weinberg
        calls[row, (calls[row] == 1) & (rng.random(study.n) < 0.4)] = 2

    if study.absent == "reference":
        listed = calls.max(axis=1) > 0
    else:
        listed = ~np.isin(np.arange(len(calls)), untyped)
    if study.swaps_a_variant:
        variants = _swap_one_variant(variants, calls)
    return Genotypes.from_calls(variants.filter(listed), calls[listed])


def _lose_calls(
    calls: NDArray[np.int8], rows: NDArray[np.integer], share: float, rng: np.random.Generator
) -> None:
    for row in rows:
        calls[row, rng.random(calls.shape[1]) < share] = MISSING


def _swap_one_variant(variants: pl.DataFrame, calls: NDArray[np.int8]) -> pl.DataFrame:
    """Exchange REF and ALT of one variant, recoding its `calls` in place."""
    strand_is_clear = ~(pl.col("ref") + pl.col("alt")).is_in(["AT", "TA", "CG", "GC"])
    low_frequency = pl.col("frequency").is_between(0.002, 0.02)
    row = _rows(variants, strand_is_clear & low_frequency & (pl.col("consequence") == MISSENSE))[0]
    calls[row] = np.where(calls[row] == MISSING, MISSING, 2 - calls[row])
    swapped = pl.int_range(pl.len()) == row
    return variants.with_columns(
        ref=pl.when(swapped).then("alt").otherwise("ref"),
        alt=pl.when(swapped).then("ref").otherwise("alt"),
    )


def _rows(variants: pl.DataFrame, condition: pl.Expr) -> NDArray[np.integer]:
    return variants.select(pl.arg_where(condition)).to_series().to_numpy()


def _write_text(path: Path, text: str) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
