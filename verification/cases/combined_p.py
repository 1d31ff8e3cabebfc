"""Supplemental Figure 7: sharing scores against combining each study's own p-value."""

import numpy as np
from scipy.special import chdtri

from rvwarehouse.simulation.effects import TraitModel
from rvwarehouse.simulation.populations import draw_genes, study_slices
from verification import plots, tails
from verification.groups import AT_5_PERCENT, Group, standardize
from verification.report import Check, Report, table
from verification.traits import ANY_MAF, draw_traits

# Meta-analysis must do better on average, and nowhere worse by more than sampling error.
LEAST_MEAN_LEAD, LEAST_LEAD = 0.01, -0.02

STUDIES = 3
WAYS = ("meta-analysis", "Fisher's method", "minimum p")
MODELS = {
    "MAF < 0.5%, all raise": TraitModel(causal_maf=0.005),
    "any MAF, all raise": TraitModel(causal_maf=ANY_MAF),
    "any MAF, 80% raise": TraitModel(causal_maf=ANY_MAF, negative_share=0.2),
}


def run(full: bool, rng: np.random.Generator, populations: int = STUDIES) -> Report:
    count, each, people = (30, 50, 10_000) if full else (3, 100, 2_000)
    sizes, alpha = [people] * STUDIES, np.exp(tails.GENOME_WIDE)
    studies = study_slices(sizes)
    power = np.zeros((len(MODELS), len(WAYS), len(AT_5_PERCENT)))
    for gene in draw_genes(count, sizes, populations, rng):
        pooled = tails.tabulate(Group.of(gene.genotypes, sizes))
        alone = [tails.tabulate(Group.of(gene.genotypes[:, s], [people])) for s in studies]
        for shares, model in zip(power, MODELS.values(), strict=True):
            traits = standardize(draw_traits(gene, model, each, rng), sizes)
            own = np.array([log_p(traits[s]) for log_p, s in zip(alone, studies, strict=True)])
            found = (
                pooled(traits) < tails.GENOME_WIDE,
                -2 * own.sum(axis=0) > chdtri(2 * STUDIES, alpha),
                own.min(axis=0) < np.log(1 - (1 - alpha) ** (1 / STUDIES)),
            )
            shares += np.mean(found, axis=2) / count

    labels = [method.label for method in AT_5_PERCENT]
    figure, axes = plots.panels(1, len(MODELS), "", "power")
    rows = []
    for model, shares, panel in zip(MODELS, power, axes.flat, strict=True):
        plots.bars(panel, model, labels, dict(zip(WAYS, shares, strict=True)))
        rows.append((model, *(" / ".join(f"{p:.2f}" for p in cell) for cell in shares.T)))
    plots.legend(figure)
    checks = []
    for index, way in enumerate(WAYS[1:], 1):
        lead = power[:, 0] - power[:, index]
        checks.append(Check(f"mean lead over {way}", lead.mean(), LEAST_MEAN_LEAD))
        checks.append(Check(f"least lead over {way}", lead.min(), LEAST_LEAD))
    return Report(
        f"Three studies of {people:,}, {count} genes and {each} traits each. "
        f"A cell is {' / '.join(WAYS)}.",
        checks,
        table(("Model", *labels), rows),
        figure,
    )
