"""The methods paragraph: only what a run's record and rows show that it did."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from rvwarehouse.analysis import significance
from rvwarehouse.analysis.binary import COLLAPSE_MAC
from rvwarehouse.analysis.requests import AUTO, GroupRequest, several
from rvwarehouse.report.prose import listed
from rvwarehouse.store.runs import Input, Record
from rvwarehouse.wording import counted

_TESTS = {
    "burden": "the burden test",
    "skat": "SKAT",
    "vt": "the variable-threshold (VT) test",
    "skato": "SKAT-O",
    "skato-acat": "SKAT-O by Cauchy combination",
    "acatv": "ACAT-V",
    "acato": "ACAT-O",
}
_WEIGHTS = {"beta": "Beta(1, 25)", "madsen-browning": "Madsen-Browning", "mask": "the mask's"}
_P_METHODS = {
    "normal": "the normal distribution",
    "contour-integral": "numerical inversion of the moment generating function",
    "quasi-monte-carlo": "quasi-Monte Carlo integration of the multivariate normal",
    "quadrature": "numerical integration",
    "cauchy": "the Cauchy distribution",
    "monte-carlo": "Monte Carlo sampling",
}
_CORRECTIONS = {
    "saddlepoint": "corrected for case-control imbalance by saddlepoint approximation",
    "leading-eigenvalues": "approximated from the leading eigenvalues",
    "thinned-thresholds": "approximated from a subset of the thresholds",
}


def paragraph(record: Record, rows: pl.DataFrame, noun: str) -> str:
    """`noun` is what one test is of."""
    sentences = [*_studies(record), *_quality(record)]
    if record.kind == "test":
        sentences += [*_groups(record, rows, noun), *_tests(record)]
    else:
        sentences.append(
            f"Each variant{_selection(record.options)} was tested by its pooled score, and effects "
            "are those of the ALT allele."
        )
    sentences += [*_conditioning(record, rows), *_p_values(record, rows)]
    return " ".join([*sentences, _threshold(record, rows, noun)])


def _people(study: Input) -> int:
    found = re.search(r"\bn=(\d+)", study.definition or "")
    return int(found[1]) if found else 0


def studies_by_trait(record: Record) -> dict[str, list[Input]]:
    traits: dict[str, list[Input]] = {}
    for study in record.inputs_of("study"):
        traits.setdefault(study.trait or "", []).append(study)
    return traits


def _studies(record: Record) -> Iterator[str]:
    shared = "Score statistics" + (" and their covariances" if record.kind == "test" else "")
    yield (
        f"{shared} were summed over studies in a fixed-effect meta-analysis (Liu et al. 2014), "
        f"with rvwarehouse {record.version}."
    )
    alike: dict[str, list[str]] = {}
    for trait, studies in studies_by_trait(record).items():
        names = listed(f"{study.name} (N = {_people(study):,})" for study in studies)
        alike.setdefault(f"{sum(map(_people, studies)):,} people of {names}", []).append(trait)
    for sample, traits in alike.items():
        yield f"{listed(traits)} {'was' if len(traits) == 1 else 'were'} analysed in {sample}."


def _quality(record: Record) -> Iterator[str]:
    yield (
        f"A study's variant was used if its call rate was at least {record.min_call_rate:g} and "
        f"its Hardy-Weinberg p at least {record.min_hwe_p:g}."
    )
    studies = record.inputs_of("study")
    if sequenced := [x for x in studies if "absent=reference" in (x.definition or "")]:
        unlike = {x.name for x in studies if x not in sequenced}
        names = listed(f"{x.name} ({x.trait})" if x.name in unlike else x.name for x in sequenced)
        yield f"A variant absent from {names} was counted as homozygous reference there."
    if record.options.get("missing_ld") == "independent":
        yield "Variants with no covariances were taken to be uncorrelated with the rest."


def _groups(record: Record, rows: pl.DataFrame, noun: str) -> Iterator[str]:
    options = record.options
    sentence = f"Variants{_selection(options)} were grouped" + f" by {noun}" * (noun != "group")
    if options.get("window"):
        step = GroupRequest(**options).window_step()
        sentence += f" ({options['window']:,} bases, in steps of {step:,})"
    elif options.get("gene_sets"):
        sentence += f" ({Path(options['gene_sets']).name})"
    elif options.get("variants"):
        sentence = "The listed variants were tested as one group"
    # Combined rows name no mask. The record has these, and also any that they read.
    masks = rows["mask"].drop_nulls().unique(maintain_order=True).to_list()
    masks = masks or several(options.get("mask")) or [x.name for x in record.inputs_of("mask")]
    if masks:
        sentence += f" under the {'mask' if len(masks) == 1 else 'masks'} {listed(masks)}"
    if sources := record.inputs_of("annotation source"):
        files = (Path(path).name for source in sources for path in source.paths or [source.name])
        sentence += f", with annotations from {listed(files)}"
    yield sentence + ", and coded on the pooled minor allele."


def _tests(record: Record) -> Iterator[str]:
    request = GroupRequest(**record.options)
    cutoffs: dict[tuple[str, str], list[str]] = {}
    for step in request.plan():
        cutoffs.setdefault((step.test, step.weights), []).append(f"{step.max_maf * 100:g}%")
    tests = (
        f"{_TESTS.get(test, test)} ({_WEIGHTS.get(weights, weights)} weights, "
        f"MAF up to {listed(limits)})"
        for (test, weights), limits in cutoffs.items()
    )
    yield f"Groups were tested with {listed(tests)}."
    used = {test for test, _ in cutoffs}
    if "vt" in used and request.vt_by == "mac":
        yield "VT's thresholds were the distinct minor allele counts."
    if used & {"skato", "skato-acat"}:
        yield f"SKAT-O's grid of rho was {listed(f'{rho:g}' for rho in request.tuning().rho)}."
    if used & {"acatv", "acato"}:
        yield f"ACAT-V merged the variants with a minor allele count up to {request.acat_mac:g}."
    if used & {"skat", "skato", "skato-acat", "acato"}:
        merged = "SKAT merged the variants with a minor allele count up to"
        binary = any((x.definition or "").startswith("binary") for x in record.inputs_of("study"))
        if request.collapse_mac:
            yield f"{merged} {request.collapse_mac:g}."
        elif request.collapse_mac is None and binary and request.spa != "off":
            yield f"{merged} {COLLAPSE_MAC} if cases or controls were under a third of any study."
    if request.combine:
        yield "Each group's p-values were combined into one by ACAT, with equal weights."


def _conditioning(record: Record, rows: pl.DataFrame) -> Iterator[str]:
    options = record.options
    if not (typed := several(options.get("condition"))):
        return
    if typed[0].lower() == AUTO:
        on = (
            f"commoner variants within {options['condition_window'] / 1000:g} kb, picked stepwise "
            f"while the best reached p = {options['condition_p']:g}"
        )
    else:
        on = _few(rows["condition"].drop_nulls().unique().str.split(",").explode(), "variant")
    fate = "kept" if options["condition_missing"] == "keep" else "left out"
    yield (
        f"Scores were conditioned within each study on {on}; a study that lacked one of these "
        f"was {fate}."
    )
    if "cases" in rows and options["spa"] != "off":
        yield "For binary traits, each study's logistic model was refitted with those variants."


def _p_values(record: Record, rows: pl.DataFrame) -> Iterator[str]:
    tested = significance.tested(rows)
    if "p_method" not in tested:
        tested = tested.with_columns(p_method=pl.lit("normal"))
    parts = tested["p_method"].drop_nulls().str.split("+").explode()
    counts: dict[str, int] = dict(parts.value_counts().sort("p_method").rows())
    if sources := [_P_METHODS.get(name, name) for name in counts if name not in _CORRECTIONS]:
        yield f"P-values came from {listed(sources)}."
    for name, correction in _CORRECTIONS.items():
        if name in counts:
            verb = "was" if counts[name] == 1 else "were"
            yield f"Of {counted(tested.height, 'p-value')}, {counts[name]:,} {verb} {correction}."
    options = record.options
    if options.get("confirm"):
        yield f"Those under {options['confirm']:g} were checked by Monte Carlo sampling."
    if options.get("confirm") or options.get("method") == "monte-carlo":
        yield (
            f"Sampling stopped at {options['exceedances']:,} exceedances or "
            f"{options['max_draws']:,} draws (seed {record.seed})."
        )


def _threshold(record: Record, rows: pl.DataFrame, noun: str) -> str:
    alike: dict[int, list[str]] = {}
    for (trait,), own in significance.tested(rows).group_by("trait", maintain_order=True):
        alike.setdefault(own[significance.unit_of(rows)].n_unique(), []).append(trait)
    if not alike:
        return f"No {noun} could be tested."
    limits = "; ".join(
        f"p < {significance.threshold(n):.2g} for {listed(traits)} ({counted(n, noun)})"
        for n, traits in alike.items()
    )
    ignored = "traits" if record.kind == "single" else "traits, masks or tests"
    return (
        f"The threshold of significance was {significance.ALPHA:g} over the {noun}s "
        f"tested, with no allowance for the number of {ignored}: {limits}. Genomic control was "
        "not applied."
    )


def _selection(options: Mapping[str, Any]) -> str:
    for noun in ("gene", "region"):
        if names := several(options.get(noun)):
            return f" in {_few(names, noun)}"
    return " listed" if options.get("variants") else ""


def _few(names: Iterable[str], noun: str) -> str:
    distinct = sorted(set(names))
    return listed(distinct) if 0 < len(distinct) <= 6 else counted(len(distinct), noun)
