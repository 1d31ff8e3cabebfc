"""The demo's genes: where they lie, which variants they hold, and what those truly do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

STOP, FRAMESHIFT = "stop_gained", "frameshift_variant"
MISSENSE, SYNONYMOUS = "missense_variant", "synonymous_variant"

RS7412 = {"pos": 45_412_079, "ref": "C", "alt": "T", "rsid": "rs7412"}


@dataclass(frozen=True)
class Variants:
    """Some variants of one kind, one for each frequency."""

    consequence: str
    frequencies: Sequence[float]
    effect: float = 0.0  # per ALT allele, in standard deviations of the gene's trait
    on_rs7412: bool = False  # found only on haplotypes that carry rs7412
    is_rs7412: bool = False


@dataclass(frozen=True)
class Gene:
    name: str
    chrom: str
    start: int  # GRCh37
    end: int
    variants: Sequence[Variants]
    trait: str | None = None


def _very_rare(count: int) -> list[float]:
    """Frequencies that give from one to five copies in the whole consortium."""
    return list(np.geomspace(3e-5, 1.4e-4, count))


_SILENT = Variants(SYNONYMOUS, [*_very_rare(3), 0.001, 0.02, 0.2])

# fmt: off
PLANTED_GENES = (
    # The commoner variants do nothing, and drown the signal at any fixed cutoff.
    Gene("LDLR", "19", 11_200_038, 11_244_492, trait="LDL", variants=[
        Variants(STOP, _very_rare(7), effect=1.2),
        Variants(FRAMESHIFT, _very_rare(5), effect=1.2),
        Variants(MISSENSE, _very_rare(28), effect=0.9),
        Variants(MISSENSE, [*_very_rare(8), 0.002, 0.004, 0.006, 0.008, 0.015, 0.03]),
        _SILENT,
    ]),
    # Gain and loss of function are equally common, so they cancel in a burden.
    Gene("PCSK9", "1", 55_505_221, 55_530_525, trait="LDL", variants=[
        Variants(MISSENSE, [0.001, 0.003, 0.005], effect=0.45),
        Variants(MISSENSE, [0.001, 0.003, 0.005], effect=-0.45),
        Variants(MISSENSE, _very_rare(8)),
        _SILENT,
    ]),
    Gene("BCAM", "19", 45_312_328, 45_324_673, variants=[
        Variants(MISSENSE, [0.003, 0.007, 0.013], on_rs7412=True),
        Variants(MISSENSE, [*_very_rare(8), 0.001]),
        _SILENT,
    ]),
    Gene("APOE", "19", 45_409_011, 45_412_650, trait="LDL", variants=[
        Variants(MISSENSE, [0.08], effect=-0.5, is_rs7412=True),
        Variants(MISSENSE, _very_rare(5)),
        _SILENT,
    ]),
    Gene("LIPG", "18", 47_087_069, 47_119_272, trait="HDL", variants=[
        Variants(STOP, _very_rare(3), effect=0.7),
        Variants(MISSENSE, [*_very_rare(6), 0.0005, 0.001, 0.002, 0.004], effect=0.45),
        Variants(MISSENSE, _very_rare(5)),
        _SILENT,
    ]),
    Gene("ANGPTL4", "19", 8_428_173, 8_439_257, trait="TG", variants=[
        Variants(FRAMESHIFT, [*_very_rare(2), 0.0005], effect=-0.6),
        Variants(MISSENSE, [*_very_rare(5), 0.002, 0.018], effect=-0.3),
        Variants(MISSENSE, _very_rare(5)),
        _SILENT,
    ]),
)
# fmt: on

# In megabases, clear of the centromeres and the planted genes.
_NULL_STRETCHES = {
    "1": (20, 50), "2": (25, 80), "6": (100, 150), "11": (60, 110), "18": (25, 45), "19": (32, 43),
}  # fmt: skip
_NULL_GENES_PER_STRETCH = 9
_NULL_VARIANTS_PER_GENE = {STOP: 1.2, FRAMESHIFT: 0.8, MISSENSE: 12.0, SYNONYMOUS: 6.0}
_TRANSITIONS = {"A": "G", "G": "A", "C": "T", "T": "C"}


def draw_variants(rng: np.random.Generator) -> pl.DataFrame:
    """Every variant in genome order, with its annotations and the truth about it."""
    rows = [row for gene in (*PLANTED_GENES, *_null_genes(rng)) for row in _gene_rows(gene, rng)]
    variants = pl.DataFrame(rows, infer_schema_length=None)
    return _annotate(variants.sort(pl.col("chrom").cast(pl.Int32), "pos"), rng)


def _null_genes(rng: np.random.Generator) -> list[Gene]:
    genes: list[Gene] = []
    for chrom, (first, last) in _NULL_STRETCHES.items():
        slots = np.arange(first * 10**6, last * 10**6, 200_000)
        for slot in np.sort(rng.choice(slots, _NULL_GENES_PER_STRETCH, replace=False)):
            start, length = int(slot + rng.integers(100_000)), int(rng.integers(5_000, 80_000))
            variants = [_null_variants(kind, rng) for kind in _NULL_VARIANTS_PER_GENE]
            genes.append(Gene(f"SIM{len(genes) + 1}", chrom, start, start + length, variants))
    return genes


def _null_variants(consequence: str, rng: np.random.Generator) -> Variants:
    """Mostly very rare, as in an exome, and never common where the protein is lost."""
    lowest, highest = 3e-5, (0.002 if consequence in (STOP, FRAMESHIFT) else 0.4)
    rarity = rng.beta(0.7, 1.8, rng.poisson(_NULL_VARIANTS_PER_GENE[consequence]))
    return Variants(consequence, (lowest * (highest / lowest) ** rarity).tolist())


def _gene_rows(gene: Gene, rng: np.random.Generator) -> list[dict[str, object]]:
    members = [(kind, frequency) for kind in gene.variants for frequency in kind.frequencies]
    sites = np.arange(gene.start, gene.end, 3)  # far enough apart that no deletion covers another
    positions = rng.choice(sites[sites != RS7412["pos"]], len(members), replace=False)
    return [
        {
            "chrom": gene.chrom,
            **(RS7412 if kind.is_rs7412 else _site(pos, kind.consequence, rng)),
            "gene": gene.name,
            "consequence": kind.consequence,
            "frequency": frequency,
            "trait": gene.trait,
            "effect": kind.effect,
            "on_rs7412": kind.on_rs7412,
        }
        for pos, (kind, frequency) in zip(positions.tolist(), members, strict=True)
    ]


def _site(pos: int, consequence: str, rng: np.random.Generator) -> dict[str, object]:
    base, second, third = ("ACGT"[i] for i in rng.permutation(4)[:3])
    if consequence == FRAMESHIFT:
        longer = (base + second + third)[: rng.integers(2, 4)]
        ref, alt = (longer, base) if rng.random() < 0.7 else (base, longer)
    else:
        ref, alt = base, (_TRANSITIONS[base] if rng.random() < 0.6 else second)
    return {"pos": pos, "ref": ref, "alt": alt, "rsid": None}


def _annotate(variants: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    """Add scores that tell of the truth as real predictors do: well, but not perfectly."""
    count, frequency = variants.height, variants["frequency"].to_numpy()
    consequence = pl.col("consequence")
    damage = np.where(variants["effect"] != 0, rng.beta(12, 2.5, count), rng.beta(1.5, 4, count))
    cadd = pl.Series(rng.normal(0, 2.5, count)) + (
        pl.when(consequence == MISSENSE)
        .then(pl.Series(10 + 22 * damage))
        .when(consequence == SYNONYMOUS)
        .then(6)
        .otherwise(36)
    )
    in_gnomad = rng.random(count) < frequency / 2e-4
    gnomad_af = pl.Series(frequency * rng.lognormal(0, 0.15, count))
    return variants.with_columns(
        revel=pl.when(consequence == MISSENSE).then(pl.Series(damage)).round(3),
        cadd_phred=cadd.clip(0).round(1),
        gnomad_af=pl.when(pl.Series(in_gnomad)).then(gnomad_af).round_sig_figs(3),
    )
