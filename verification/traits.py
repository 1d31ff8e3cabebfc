"""People's traits under the paper's models."""

import numpy as np

from rvwarehouse.simulation.effects import TraitModel
from rvwarehouse.simulation.populations import Gene

ANY_MAF = 0.5
FIGURE_1 = TraitModel(causal_maf=ANY_MAF, effect=0.125)


def four_panels(causal_maf: float) -> dict[str, TraitModel]:
    """Panels A to D of the paper's power figures."""
    return {
        f"{share:.0%} causal, {signs}": TraitModel(
            causal_share=share, causal_maf=causal_maf, negative_share=negative
        )
        for signs, negative in (("all raise", 0.0), ("80% raise", 0.2))
        for share in (0.2, 0.5)
    }


def draw_traits(gene: Gene, model: TraitModel, count: int, rng: np.random.Generator) -> np.ndarray:
    """(people, count), each trait with its own causal variants and its own noise."""
    effects = np.column_stack([model.draw_effects(gene.maf, rng) for _ in range(count)])
    traits = rng.standard_normal((gene.genotypes.shape[1], count), np.float32)
    traits += gene.genotypes.T @ effects.astype(np.float32)
    return traits


def draw_trait(gene: Gene, model: TraitModel, rng: np.random.Generator) -> np.ndarray:
    return draw_traits(gene, model, 1, rng)[:, 0].astype(np.float64)
