"""Supplemental Figures 4 and 5: power at 2.5e-6 as studies are added."""

import numpy as np

from rvwarehouse.simulation.populations import draw_genes
from verification import plots, tails, warehouses
from verification.groups import AT_5_PERCENT, Group, standardize
from verification.report import Check, Report, table
from verification.traits import draw_traits, four_panels

# Every curve must rise, give or take its sampling error.
LARGEST_FALL, LEAST_GAIN = 0.02, 0.05
# The tabulated tails, against a warehouse's log p, as a share of that or of 1.
LARGEST_TABLE_ERROR = 0.05

PEOPLE, POPULATIONS = 1_000, 5
MODELS = {
    f"MAF < {maf * 100:g}%, {name}": model
    for maf in (0.05, 0.005)
    for name, model in four_panels(maf).items()
}


def run(full: bool, rng: np.random.Generator) -> Report:
    count, each, study_counts = (20, 20, (3, 10, 20, 50, 100)) if full else (2, 10, (3, 10))
    sizes = [PEOPLE] * max(study_counts)
    found = np.empty((count, len(study_counts), len(AT_5_PERCENT), len(MODELS) * each), np.bool_)
    for number, gene in enumerate(draw_genes(count, sizes, POPULATIONS, rng)):
        traits = np.hstack([draw_traits(gene, model, each, rng) for model in MODELS.values()])
        standardize(traits, sizes)
        for step, studies in enumerate(study_counts):
            group, own = Group.of(gene.genotypes, sizes[:studies]), traits[: studies * PEOPLE]
            log_p = tails.tabulate(group)(own)
            found[number, step] = log_p < tails.GENOME_WIDE
            if (number, studies) == (0, 10):
                sample = slice(0, None, each * (2 if full else len(MODELS)))
                table_error = _table_error(group, own[:, sample], log_p[:, sample])
    by_gene = found.reshape(*found.shape[:3], len(MODELS), each).mean(axis=4)
    power = by_gene.mean(axis=0).T  # (models, methods, study counts)
    error = by_gene.std(axis=0, ddof=1).T / np.sqrt(count)

    figure, axes = plots.panels(2, 4, "studies of 1,000 people", "power")
    rows = []
    for model, curves, errors, panel in zip(MODELS, power, error, axes.flat, strict=True):
        for method, curve, bars in zip(AT_5_PERCENT, curves, errors, strict=True):
            panel.errorbar(study_counts, curve, bars, fmt=".-", label=method.label)
        panel.set_ylim(0, 1.02)
        panel.set_title(model, fontsize=9)
        rows.append((model, *(" / ".join(f"{p:.2f}" for p in at) for at in curves.T)))
    plots.legend(figure)
    return Report(
        f"{count} genes and {each} traits each, for every point. A cell is burden-5 / VT / SKAT-5. "
        f"Largest standard error: {error.max():.2f}.",
        [
            Check(
                "largest fall with more studies", max(0, -np.diff(power).min()), most=LARGEST_FALL
            ),
            Check(
                "mean gain from first to last", (power[..., -1] - power[..., 0]).mean(), LEAST_GAIN
            ),
            Check("error of the tabulated log p", table_error, most=LARGEST_TABLE_ERROR),
        ],
        table(("Model", *(f"{studies} studies" for studies in study_counts)), rows),
        figure,
    )


def _table_error(group: Group, traits: np.ndarray, log_p: np.ndarray) -> float:
    with warehouses.load(group.genotypes, group.sizes, traits) as loaded:
        stored = np.transpose([loaded.log_p(t, AT_5_PERCENT) for t in range(traits.shape[1])])
    return float(np.abs((log_p - stored) / np.minimum(stored, -1)).max())
