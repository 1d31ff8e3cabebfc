"""Which rows of the phenotype files belong to which genotyped samples."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from rvwarehouse.arrays import Index
from rvwarehouse.errors import InputError
from rvwarehouse.formats.genotypes.model import GenotypeFile
from rvwarehouse.formats.phenotypes import PhenotypeFile, read_sample_list
from rvwarehouse.wording import counted, first_few

_IDS_SHOWN = 3


@dataclass(frozen=True)
class Matches:
    """The samples that have genotypes and a row in every file, in the genotypes' order."""

    places: Index  # among the genotyped samples
    rows: list[pl.Series]  # in each phenotype file
    left_out: dict[str, list[str]]  # the IDs of the others, by reason
    warnings: list[str]


def match_samples(
    genotypes: GenotypeFile, files: Sequence[PhenotypeFile], keep: Path | None
) -> Matches:
    """Match by ID, or by FAMILY_ID where the genotypes' names are that or IDs alone repeat."""
    everyone = [genotypes.samples, *(file.samples for file in files)]
    needs_family = all(each["family"].count() for each in everyone) and any(
        each["id"].is_duplicated().any() for each in everyone
    )
    names = _with_family(genotypes.samples) if needs_family else genotypes.samples["id"]
    if (repeated := names.filter(names.is_duplicated())).len():
        raise InputError(genotypes.paths[0], f"the sample ID '{repeated[0]}' is repeated")

    chosen = pl.repeat(True, names.len(), eager=True)
    left_out: dict[str, list[str]] = {}
    warnings: list[str] = []
    rows = []
    if keep is not None:
        listed, warnings = read_sample_list(keep)
        ids = _best_ids(listed, names, keep)
        chosen = names.is_in(ids.implode())
        left_out[f"not listed in {keep}"] = names.filter(~chosen).to_list()
        if absent := ids.filter(~ids.is_in(names.implode())).to_list():
            warnings.append(f"{keep} lists {some(absent)} with no genotypes.")
    for file in files:
        path = file.table.path
        ids = _best_ids(file.samples, names, path)
        _require_unique(ids, file)
        rows.append(names.replace_strict(ids, pl.int_range(ids.len(), eager=True), default=None))
        found, unmatched = rows[-1].is_not_null(), ids.filter(~ids.is_in(names.implode()))
        left_out[f"genotyped, but not in {path}"] = names.filter(chosen & ~found).to_list()
        left_out[f"in {path}, but not genotyped"] = unmatched.to_list()
        warnings += _near_misses(names.filter(~found), unmatched, path)
        chosen &= found
        if not chosen.any():
            raise InputError(path, "none of its genotyped samples is in all the other files")
    uncalled = _never_called(genotypes, np.flatnonzero(chosen.to_numpy()))
    left_out["with every genotype missing"] = names.gather(uncalled).to_list()
    if not chosen.scatter(uncalled, False).any():
        raise InputError(genotypes.paths[0], "every genotype of the matched samples is missing")
    return Matches(
        places=np.flatnonzero(chosen.to_numpy()),
        rows=[each.filter(chosen) for each in rows],
        left_out={reason: ids for reason, ids in left_out.items() if ids},
        warnings=warnings,
    )


def some(ids: Sequence[str]) -> str:
    """A count of samples, with the first few."""
    return f"{counted(len(ids), 'sample')} ({first_few(ids, _IDS_SHOWN)})"


def _never_called(genotypes: GenotypeFile, places: Index) -> Index:
    """Those with no call in the whole file, who would only lower every variant's call rate.

    Reading stops once everyone has had a call, as a rule in the first chunk.
    """
    log = genotypes.log
    set_aside, warnings = log.set_aside.copy(), log.warnings.copy()
    called, has_evidence = np.zeros(len(places), dtype=bool), False
    for chunk in genotypes.chunks(places, ()):
        missing = np.bincount(chunk.people[np.isnan(chunk.values)], minlength=len(places))
        called |= missing < chunk.variants.height
        has_evidence |= bool((chunk.variants["chrom"] != "Y").any())  # where women have no calls
        if called.all():
            break
    log.set_aside, log.warnings = set_aside, warnings  # the real pass will count them again
    return places[~called & has_evidence]


def _with_family(samples: pl.DataFrame) -> pl.Series:
    joined = pl.concat_str("family", "id", separator="_", ignore_nulls=True)
    return samples.select(joined).to_series()


def _best_ids(samples: pl.DataFrame, names: pl.Series, path: Path) -> pl.Series:
    if samples.is_empty():
        raise InputError(path, "the file names no samples")

    def overlap(ids: pl.Series) -> int:
        return int(ids.is_in(names.implode()).sum())

    ids = max(samples["id"], _with_family(samples), key=overlap)
    if not overlap(ids):
        genotyped = f"theirs look like '{names[0]}'" if names.len() else "they have no samples"
        cause = f"no sample ID matches the genotypes: its IDs look like '{ids[0]}', and {genotyped}"
        raise InputError(path, cause)
    return ids


def _require_unique(ids: pl.Series, file: PhenotypeFile) -> None:
    again = (~ids.is_first_distinct()).arg_true()
    if again.len():
        name, lines = ids[again[0]], file.table.lines
        first = lines[(ids == name).arg_true()[0]]
        where = "repeated" if first is None else f"on line {first} too"
        cause = f"the sample ID '{name}' is {where}; each sample must have one row"
        raise InputError(file.table.path, cause, lines[again[0]])


def _near_misses(genotyped: pl.Series, others: pl.Series, path: Path) -> Iterator[str]:
    """A spreadsheet turns 007 into 7, and leaves 123 to match as if all were well."""

    def loosely(name: str) -> str:
        return name.casefold().removesuffix(".0").lstrip("0")

    names = {loosely(name): name for name in genotyped}
    if near := [name for name in others if loosely(name) in names]:
        yield (
            f"{path} has {counted(len(near), 'ID')} that would match but for case or zeros, as "
            f"'{near[0]}' and the genotypes' '{names[loosely(near[0])]}'. They are left out."
        )


def merge_sexes(sources: Sequence[pl.DataFrame]) -> tuple[pl.Series, list[str]]:
    """Each sample's sex by the first source that gives one, and the IDs on which they differ."""
    sexes = pl.DataFrame({str(i): each["sex"].cast(pl.Int8) for i, each in enumerate(sources)})
    differs = sexes.select(pl.min_horizontal(pl.all()) != pl.max_horizontal(pl.all())).to_series()
    sex = sexes.select(pl.coalesce(pl.all()).alias("sex")).to_series()
    return sex, sources[0]["id"].filter(differs).to_list()


def count_relatives(pedigree: pl.DataFrame, rows: Sequence[int]) -> int:
    """How many of these people descend from, or share an ancestor with, another of them."""
    if not pedigree["father"].count() and not pedigree["mother"].count():
        return 0
    people = pedigree.select("family", "id", "father", "mother").rows()
    parents = {(family, name): {father, mother} - {None} for family, name, father, mother in people}
    lineages = []
    for row in rows:
        family, name = people[row][:2]
        lineage, generation = set[str](), {name}
        while generation:
            lineage |= generation
            generation = {
                up for one in generation for up in parents.get((family, one), ())
            } - lineage
        lineages.append([(family, ancestor) for ancestor in lineage])
    descendants = Counter(ancestor for each in lineages for ancestor in each)
    return sum(any(descendants[ancestor] > 1 for ancestor in each) for each in lineages)
