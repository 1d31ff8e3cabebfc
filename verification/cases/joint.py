"""Figure 1 and Supplemental Figures 2 and 3: meta-analysis against joint analysis."""

from functools import partial

import numpy as np

from rvwarehouse.simulation.effects import TraitModel
from rvwarehouse.simulation.populations import draw_genes
from verification import analyses, plots, warehouses
from verification.groups import AT_1_PERCENT, Group
from verification.report import Check, Report, r_squared, table
from verification.traits import ANY_MAF, FIGURE_1, draw_trait

LEAST_R_SQUARED = 0.99

SIZES = [1_000] * 3
MODELS = {
    "+0.125": FIGURE_1,
    "+0.25 or -0.25": TraitModel(causal_maf=ANY_MAF, negative_share=0.2),
    "N(0.25, 0.01)": TraitModel(causal_maf=ANY_MAF, effect_sd=0.1),
}
WAYS = analyses.joint, analyses.meta, partial(analyses.joint, by_study=False)


def run(full: bool, rng: np.random.Generator) -> Report:
    count, sample = (300, 4) if full else (15, 1)
    log_p, gaps = np.empty((len(MODELS), len(WAYS), len(AT_1_PERCENT), count)), []
    for number, gene in enumerate(draw_genes(count, SIZES, len(SIZES), rng)):
        group = Group.of(gene.genotypes, SIZES)
        traits = [draw_trait(gene, model, rng) for model in MODELS.values()]
        log_p[..., number] = [
            [group.log_p(AT_1_PERCENT, *way(group, y)) for way in WAYS] for y in traits
        ]
        if number < sample:
            with warehouses.load(gene.genotypes, SIZES, np.transpose(traits)) as loaded:
                stored = [loaded.log_p(trait, AT_1_PERCENT) for trait in range(len(traits))]
            gaps.append(stored - log_p[:, 1, :, number])

    figure, axes = plots.panels(3, 3, "-log10 p, joint analysis", "-log10 p, meta-analysis")
    checks, rows = [], []
    for model, (joint, meta, unadjusted), row in zip(MODELS, log_p, axes, strict=True):
        for method, x, y, panel in zip(AT_1_PERCENT, joint, meta, row, strict=True):
            name = f"{method.label}, effects {model}"
            checks.append(Check(f"r², {name}", r_squared(x, y), least=LEAST_R_SQUARED))
            plots.agreement(panel, name, x, y)
        pairs = zip(unadjusted, meta, strict=True)
        rows.append((model, *(f"{r_squared(*pair):.4f}" for pair in pairs)))
    header = "r² with no covariate for the study", *(method.label for method in AT_1_PERCENT)
    replicates = f"{count} genes for each trait model."
    return Report(replicates, [*checks, warehouses.agreement(gaps)], table(header, rows), figure)
