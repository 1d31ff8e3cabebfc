"""Supplemental Figures 8, 12 and 13, on real genotypes split in four, all through a warehouse."""

import os
from pathlib import Path

import numpy as np
from cyvcf2 import VCF
from scipy.sparse import csr_array

from rvwarehouse.simulation.effects import TraitModel
from rvwarehouse.simulation.populations import Gene
from rvwarehouse.study.traits import inverse_normal
from verification import analyses, plots, warehouses
from verification.groups import AT_5_PERCENT, Group
from verification.report import Check, Report, SkippedError, r_squared
from verification.traits import draw_trait

LEAST_R_SQUARED = 0.99

STUDIES, GENES = 4, 4
MODEL = TraitModel(negative_share=0.2, common_effect=0.25)


def run(full: bool, rng: np.random.Generator) -> Report:
    region = _read_region(rng)
    variants, people = region.genotypes.shape
    studies = np.array_split(np.arange(people), STUDIES)
    sizes, commonest = [len(study) for study in studies], int(region.maf.argmax())
    conditions = {
        "": (None, None),
        ", conditional": (commonest, region.genotypes[commonest].toarray()),
    }
    traits = [draw_trait(region, MODEL, rng) for _ in range(25 if full else 2)]
    # As in the paper, each part is transformed by itself, and the whole by itself.
    in_parts = [np.concatenate([inverse_normal(y[study]) for study in studies]) for y in traits]

    log_p = {label: [] for label in conditions}
    with warehouses.load(region.genotypes, sizes, np.transpose(in_parts)) as loaded:
        for rows in np.array_split(np.arange(variants), GENES):
            group = Group.of(region.genotypes[rows], sizes)
            for trait, y in enumerate(traits):
                for label, (row, given) in conditions.items():
                    u, v = analyses.joint(group, inverse_normal(y), given, by_study=False)
                    meta = loaded.log_p(trait, AT_5_PERCENT, rows, row)
                    log_p[label].append([group.log_p(AT_5_PERCENT, u, v), meta])

    figure, axes = plots.panels(2, 3, "-log10 p, joint analysis", "-log10 p, meta-analysis")
    checks = []
    for (label, pairs), panels in zip(log_p.items(), axes, strict=True):
        for method, (x, y), panel in zip(AT_5_PERCENT, np.transpose(pairs), panels, strict=True):
            checks.append(Check(f"r², {method.label}{label}", r_squared(x, y), LEAST_R_SQUARED))
            plots.agreement(panel, f"{method.label}{label}", x, y)
    replicates = f"{people:,} people, {variants} variants as {GENES} genes, {len(traits)} traits."
    return Report(replicates, checks, figure=figure)


def _read_region(rng: np.random.Generator) -> Gene:
    """Counts of the minor allele at the sites with two alleles, with the people shuffled."""
    folder = os.environ.get("RVW_CASES", Path(__file__).parents[3] / "shared" / "cases")
    path = Path(folder, "thousand-genomes", "chr21.test.vcf.gz")
    if not path.is_file():
        raise SkippedError("no thousand-genomes/chr21.test.vcf.gz in the folder RVW_CASES")
    records = VCF(str(path), gts012=True)
    calls = np.array([each.gt_types.astype(np.int8) for each in records if len(each.ALT) == 1])
    calls = calls[calls.max(axis=1) <= 2]  # 3 is a missing call
    minor = np.where(calls.mean(axis=1, keepdims=True) > 1, 2 - calls, calls)
    return Gene(np.arange(len(minor)), csr_array(rng.permutation(minor, axis=1)))
