"""The demo's people: their true genotypes, and the lipid levels that follow from them."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.arrays import Floats
from rvwarehouse.simulation.demo_genes import RS7412

# Each trait is log-normal: its median in mg/dL, and the standard deviation of its logarithm.
TRAITS = {"LDL": (130, 0.25), "HDL": (52, 0.27), "TG": (120, 0.5)}
_TRAIT_CORRELATIONS = [[1.0, -0.1, 0.25], [-0.1, 1.0, -0.4], [0.25, -0.4, 1.0]]


def draw_genotypes(
    variants: pl.DataFrame, n_people: int, rng: np.random.Generator
) -> NDArray[np.int8]:
    """ALT counts, a row a variant. All are independent but those on the rs7412 haplotype."""
    n_haplotypes = 2 * n_people
    copies = np.maximum(np.rint(variants["frequency"].to_numpy() * n_haplotypes), 1).astype(int)
    carriers = [rng.choice(n_haplotypes, count, replace=False) for count in copies]
    rs7412 = variants["rsid"].to_list().index(RS7412["rsid"])
    for row in variants["on_rs7412"].arg_true():
        carriers[row] = rng.choice(carriers[rs7412], copies[row], replace=False)

    calls = np.zeros((variants.height, n_people), dtype=np.int8)
    for row, haplotypes in enumerate(carriers):
        np.add.at(calls[row], haplotypes // 2, np.int8(1))
    return calls


def draw_traits(
    variants: pl.DataFrame, calls: NDArray[np.int8], rng: np.random.Generator
) -> dict[str, Floats]:
    """One study's lipid levels, around medians of its own."""
    noise = rng.standard_normal((len(TRAITS), calls.shape[1]))
    noise = np.linalg.cholesky(_TRAIT_CORRELATIONS) @ noise
    levels = {}
    for (trait, (median, spread)), environment in zip(TRAITS.items(), noise, strict=True):
        causal = variants.with_row_index("row").filter(pl.col("effect") != 0, trait=trait)
        genetic = causal["effect"].to_numpy() @ calls[causal["row"].to_numpy()]
        study_shift = rng.normal(0, 0.15)
        levels[trait] = median * np.exp(spread * (genetic + environment + study_shift))
    return levels
