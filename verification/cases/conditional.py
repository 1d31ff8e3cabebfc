"""Supplemental Figures 11 to 13: a common variant's shadow on rare ones, and conditioning."""

import numpy as np
from scipy.stats import kstest

from rvwarehouse.simulation.effects import COMMON_MAF, TraitModel
from rvwarehouse.simulation.populations import draw_genes
from verification import analyses, plots, warehouses
from verification.groups import AT_5_PERCENT, Group
from verification.report import Check, Report, r_squared, table

LEAST_SHADOW = 0.1  # the share of p below 0.05 before conditioning, over the three tests
LEAST_UNIFORMITY = 0.001  # the Kolmogorov-Smirnov p after it
LEAST_R_SQUARED = 0.99

SIZES = [1_000] * 3
MODEL = TraitModel(causal_share=0, common_effect=0.25)


def run(full: bool, rng: np.random.Generator) -> Report:
    count, sample = (300, 4) if full else (30, 1)
    log_p, gaps = [], []
    for gene in draw_genes(count, SIZES, len(SIZES), rng):
        if gene.maf.max() <= COMMON_MAF:
            continue
        effects = MODEL.draw_effects(gene.maf, rng)
        y = effects @ gene.genotypes + rng.standard_normal(sum(SIZES))
        causal, group = int(effects.argmax()), Group.of(gene.genotypes, SIZES)
        given = gene.genotypes[causal].toarray()
        ways = (
            analyses.meta(group, y),
            analyses.meta(group, y, given),
            analyses.joint(group, y, given),
            analyses.joint(group, y, given[:, None] * np.eye(len(SIZES)).repeat(SIZES, axis=0)),
        )
        log_p.append([group.log_p(AT_5_PERCENT, u, v) for u, v in ways])
        if len(gaps) < sample:
            with warehouses.load(gene.genotypes, SIZES, y[:, None]) as loaded:
                stored = [loaded.log_p(0, AT_5_PERCENT, given=row) for row in (None, causal)]
            gaps.append(np.subtract(stored, log_p[-1][:2]))

    figure, axes = plots.panels(
        2, 3, "-log10 p: expected (top), joint (bottom)", "-log10 p, meta-analysis"
    )
    expected = -np.log10((np.arange(len(log_p)) + 0.5) / len(log_p))
    shadow = np.mean(np.exp(log_p)[:, 0] < 0.05)
    checks = [Check("share of p < 0.05 before conditioning", shadow, LEAST_SHADOW)]
    rows = []
    for method, (before, after, joint, joint_by_study), (top, bottom) in zip(
        AT_5_PERCENT, np.transpose(log_p), axes.T, strict=True
    ):
        uniformity = kstest(np.exp(after), "uniform").pvalue
        checks.append(Check(f"p of uniformity after, {method.label}", uniformity, LEAST_UNIFORMITY))
        checks.append(
            Check(f"r² with joint, {method.label}", r_squared(joint, after), LEAST_R_SQUARED)
        )
        top.axline((0, 0), slope=1, color="0.7", linewidth=0.8)
        for label, values in (("conditional", after), ("unconditional", before)):
            top.plot(expected, -np.sort(values) / np.log(10), ".", markersize=3, label=label)
        top.set_title(method.label, fontsize=9)
        plots.agreement(bottom, f"{method.label}, conditional", joint, after)
        shares = (f"{np.mean(each < np.log(0.05)):.3f}" for each in (before, after))
        rows.append((method.label, *shares, f"{r_squared(joint_by_study, after):.4f}"))
    plots.legend(figure)
    header = "Test", "p < 0.05 before", "after", "r² with a joint effect for each study"
    return Report(
        f"{len(log_p)} genes with a common variant, of {count}.",
        [*checks, warehouses.agreement(gaps)],
        table(header, rows),
        figure,
    )
