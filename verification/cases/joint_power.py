"""Supplemental Figure 6: meta-analysis has the power of joint analysis."""

import numpy as np

from rvwarehouse.simulation.populations import draw_genes
from verification import plots, tails
from verification.groups import AT_5_PERCENT, Group, standardize
from verification.report import Check, Report, table
from verification.traits import ANY_MAF, draw_traits, four_panels

LARGEST_DIFFERENCE = 0.03

PEOPLE, POPULATIONS = 1_000, 5
MODELS = four_panels(ANY_MAF)


def run(full: bool, rng: np.random.Generator) -> Report:
    count, each, studies = (30, 50, 20) if full else (3, 100, 5)
    sizes = [PEOPLE] * studies
    # To the joint analysis everyone is in one study, with one mean and one variance.
    designs = {"meta-analysis": sizes, "joint analysis": [sum(sizes)]}
    power = np.zeros((len(MODELS), len(designs), len(AT_5_PERCENT)))
    for gene in draw_genes(count, sizes, POPULATIONS, rng):
        log_ps = [tails.tabulate(Group.of(gene.genotypes, design)) for design in designs.values()]
        for shares, model in zip(power, MODELS.values(), strict=True):
            traits = draw_traits(gene, model, each, rng)
            for share, design, log_p in zip(shares, designs.values(), log_ps, strict=True):
                found = log_p(standardize(traits.copy(), design)) < tails.GENOME_WIDE
                share += found.mean(axis=1) / count

    labels = [method.label for method in AT_5_PERCENT]
    figure, axes = plots.panels(1, len(MODELS), "", "power")
    rows = []
    for model, shares, panel in zip(MODELS, power, axes.flat, strict=True):
        plots.bars(panel, model, labels, dict(zip(designs, shares, strict=True)))
        rows.append((model, *(f"{meta:.3f} / {joint:.3f}" for meta, joint in shares.T)))
    plots.legend(figure)
    difference = np.abs(power[:, 0] - power[:, 1]).max()
    return Report(
        f"{studies} studies, {count} genes and {each} traits each. A cell is meta / joint.",
        [Check("largest difference in power", difference, most=LARGEST_DIFFERENCE)],
        table(("Model", *labels), rows),
        figure,
    )
