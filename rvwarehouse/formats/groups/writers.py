"""Write a mask as RAREMETAL, SAIGE or regenie reads one."""

import gzip
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import polars as pl

from rvwarehouse.errors import UsageError
from rvwarehouse.formats.atomic import atomic_path
from rvwarehouse.formats.groups.regenie_masks import UNANNOTATED
from rvwarehouse.wording import counted

_SEPARATORS = r'[\s,;"#]'


def paths_of(program: str, out: Path) -> list[Path]:
    """regenie's three files take `out` as their prefix."""
    if program not in _WRITERS:
        raise UsageError(f"A mask can be written for {', '.join(_WRITERS)}; not for '{program}'.")
    return [Path(f"{out}{ending}") for ending in _WRITERS[program]]


def write_groups(members: pl.DataFrame, mask: str, program: str, out: Path) -> list[str]:
    """`members` has `gene, variant, chrom, pos, weight`, in genome order. Returns warnings."""
    paths = paths_of(program, out)
    renamed = members.with_columns(pl.col("gene").str.replace_all(_SEPARATORS, "_"))
    if renamed["gene"].n_unique() != members["gene"].n_unique():
        raise UsageError(f"Some groups differ only by spaces or commas, which {program} forbids.")
    warnings = [*_lost_in(program, members), *_renamings(members["gene"], renamed["gene"])]
    if (members["weight"].eq_missing(1)).all():
        renamed = renamed.drop("weight")
    elif members["weight"].has_nulls() and program != "raremetal":
        raise UsageError(
            f"'{mask}' has no weight for {counted(members['weight'].null_count(), 'variant')}, "
            f"and {program} needs one for each. Give the mask a weight with coalesce()."
        )
    label = "mask" if mask == UNANNOTATED else re.sub(_SEPARATORS, "_", mask)
    with ExitStack() as stack:
        for path, lines in zip(paths, _WRITERS[program].values(), strict=True):
            data = "".join(f"{line}\n" for line in lines(renamed, label)).encode()
            packed = gzip.compress(data, mtime=0) if path.suffix == ".gz" else data
            stack.enter_context(atomic_path(path)).write_bytes(packed)
    return warnings


def _lost_in(program: str, members: pl.DataFrame) -> Iterator[str]:
    weighted = members["weight"].ne_missing(1).any()
    if weighted and program == "raremetal":
        yield "RAREMETAL's group files hold no weights, so the mask's are left out."
    if weighted and program == "regenie":
        yield "Give regenie --weights-col 4, or it will take the weights for labels."
    spread = members.filter(pl.col("chrom").n_unique().over("gene") > 1)["gene"]
    if program != "saige" and len(spread):
        yield (
            f"{program} takes one chromosome a line, so it will test "
            f"{counted(spread.n_unique(), 'group')} in parts, such as {spread[0]}."
        )


def _renamings(before: pl.Series, after: pl.Series) -> Iterator[str]:
    for row in (before != after).arg_true().head(1):
        yield f"Names cannot hold spaces or commas: {before[row]!r} is written {after[row]!r}."


def _by_chromosome(members: pl.DataFrame) -> Iterator[tuple[str, str, int, list[str]]]:
    lines = members.group_by("gene", "chrom", maintain_order=True).agg(pl.min("pos"), "variant")
    return lines.iter_rows()


def _raremetal(members: pl.DataFrame, label: str) -> Iterator[str]:
    for gene, _, _, variants in _by_chromosome(members):
        yield "\t".join([gene, *variants])


def _saige(members: pl.DataFrame, label: str) -> Iterator[str]:
    for group in members.group_by("gene", maintain_order=True).all().iter_rows(named=True):
        yield " ".join([group["gene"], "var", *group["variant"]])
        yield " ".join([group["gene"], "anno", *[label] * len(group["variant"])])
        if "weight" in group:
            yield " ".join([group["gene"], "weight", *map(repr, group["weight"])])


def _regenie_annotations(members: pl.DataFrame, label: str) -> Iterator[str]:
    for row in members.iter_rows(named=True):
        weight = [repr(row["weight"])] if "weight" in row else []
        yield " ".join([row["variant"], row["gene"], label, *weight])


def _regenie_sets(members: pl.DataFrame, label: str) -> Iterator[str]:
    for gene, chrom, pos, variants in _by_chromosome(members):
        yield f"{gene} {chrom} {pos} {','.join(variants)}"


def _regenie_masks(members: pl.DataFrame, label: str) -> Iterator[str]:
    yield f"{label} {label}"


# For each program, the endings of its files and what writes their lines.
_WRITERS: dict[str, dict[str, Callable[[pl.DataFrame, str], Iterator[str]]]] = {
    "raremetal": {"": _raremetal},
    "saige": {"": _saige},
    "regenie": {
        ".anno.txt": _regenie_annotations,
        ".setlist.txt": _regenie_sets,
        ".masks.txt": _regenie_masks,
    },
}
