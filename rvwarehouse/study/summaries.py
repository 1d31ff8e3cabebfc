"""One pass over a study's genotypes, which writes the summary of every trait."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.errors import RvwError, UsageError
from rvwarehouse.formats.bundle import bundle_path
from rvwarehouse.formats.genotypes.model import GenotypeChunk
from rvwarehouse.formats.raremetal.writer import study_paths
from rvwarehouse.formats.summary import check_trait_name
from rvwarehouse.formats.variants import MAX_POSITION
from rvwarehouse.study.batches import InheritanceRule, batches
from rvwarehouse.study.null_model import NullModel
from rvwarehouse.study.outputs import bundle_output, published_together, text_output
from rvwarehouse.study.ploidy import Ploidy
from rvwarehouse.study.window import Output, Window
from rvwarehouse.wording import counted


@dataclass(frozen=True)
class Written:
    files: tuple[Path, ...]  # trait by trait: a bundle, or the score and covariance files
    n_variants: int
    warnings: tuple[str, ...]


def write_summaries(
    chunks: Iterable[GenotypeChunk],
    models: Sequence[NullModel],
    out: Path,
    *,
    sex: NDArray[np.integer],
    build: str | None,
    cov_window: int,
    bundle: bool,
) -> Written:
    """Write every trait's files under the prefix `out`, or none of them.

    `sex` is 1 (male), 2 (female) or 0 (unknown) for each sample that `chunks` has.
    """
    _check_traits([model.trait for model in models])
    sex = np.asarray(sex, dtype=np.intp)
    ploidy = Ploidy(sex[np.unique(np.concatenate([model.people for model in models]))], build)
    files = [path for model in models for path in _paths(out, model.trait, bundle)]
    output = partial(bundle_output, build=build) if bundle else text_output
    with published_together(out, files) as prefix, ExitStack() as stack:
        traits = [(model, stack.enter_context(output(prefix, model))) for model in models]
        n_variants, warnings = feed_outputs(chunks, traits, sex, ploidy.inheritance, cov_window)
        if not n_variants:
            raise RvwError(" ".join(["There are no variants to summarize.", *ploidy.warnings()]))
    return Written(tuple(files), n_variants, (*ploidy.warnings(), *warnings))


def feed_outputs(
    chunks: Iterable[GenotypeChunk],
    traits: Sequence[tuple[NullModel, Output]],
    sex: NDArray[np.integer],
    rule: InheritanceRule,
    cov_window: int,
) -> tuple[int, list[str]]:
    """Returns the number of variants, and any warnings."""
    by_people = defaultdict(list)
    for model, output in traits:
        by_people[model.people.tobytes()].append((model, output))
    windows = [Window(alike, sex, min(cov_window, MAX_POSITION)) for alike in by_people.values()]
    n_variants = 0
    for batch in batches(chunks, len(sex), rule):
        n_variants += batch.variants.height
        for each in windows:
            each.add(batch)
    for each in windows:
        each.finish_chromosome()
    if impossible := max(each.impossible_calls for each in windows):
        calls = counted(impossible, "heterozygous call")
        return n_variants, [f"Took as missing {calls} of a single copy (a male's X or Y, or MT)."]
    return n_variants, []


def _check_traits(names: list[str]) -> None:
    if not names:
        raise UsageError("There is no trait to summarize.")
    for name, times in Counter(names).items():
        check_trait_name(name)
        if times > 1:
            raise UsageError(f"The trait '{name}' is named more than once.")


def _paths(prefix: Path, trait: str, bundle: bool) -> Sequence[Path]:
    return [bundle_path(prefix, trait)] if bundle else study_paths(prefix, trait)
