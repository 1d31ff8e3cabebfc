"""Correlations that are known gene by gene, one module a format."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import Progress
from rvwarehouse.formats.ld import regenie, remeta, saige
from rvwarehouse.formats.ld.model import LdBlock, LdFile
from rvwarehouse.paths import is_file

__all__ = ["LdBlock", "LdFile", "find_ld", "open_ld"]


@dataclass(frozen=True)
class _Format:
    program: str
    suffixes: tuple[str, ...]
    open: Callable[[tuple[Path, ...], Progress | None], LdFile]


_SAIGE = _Format("SAIGE", saige.SUFFIXES, saige.open_saige)
# In order of preference, where one prefix has several: REMETA's alone has buffer variants.
_FORMATS = (
    _Format("REMETA", remeta.SUFFIXES, remeta.open_remeta),
    _Format("regenie", regenie.SUFFIXES, regenie.open_regenie),
    _SAIGE,
)


def find_ld(path: Path) -> tuple[Path, ...] | None:
    """The files that a prefix, or any one file of a set, stands for; None if it is no such LD.

    A set that lacks one of its files is an error.
    """
    sets = _sets(path)
    return _files(*sets[0]) if sets else None


def open_ld(path: Path, on_bytes: Progress | None = None) -> LdFile:
    """`on_bytes` gets sizes that add up to those of the files."""
    if not (sets := _sets(path)):
        ends = ", ".join(kind.suffixes[0] for kind in _FORMATS)
        raise InputError(path, f"no LD files have this prefix; looked for {ends}")
    (used, prefix), *others = sets
    ld = used.open(_files(used, prefix), on_bytes)
    ld.log.warnings.extend(
        f"{path}: using {used.program}'s LD. For {other.program}'s, which has the same prefix, "
        f"give {prefix}{other.suffixes[0]}"
        for other, _ in others
    )
    return ld


def _sets(path: Path) -> list[tuple[_Format, str]]:
    """Each format that `path` may mean, with its prefix. A file's own name settles the format."""
    name = str(path)
    for kind in _FORMATS:
        for suffix in kind.suffixes:
            if name.endswith(suffix):
                return [(kind, name.removesuffix(suffix))]
    if name.endswith(".txt"):
        for prefix in (name[:end] for end in range(len(name), 0, -1) if name[end:].startswith("_")):
            markers = Path(prefix + saige.SUFFIXES[0])
            if is_file(markers) and path in saige.saige_files(markers):
                return [(_SAIGE, prefix)]
    return [
        (kind, name) for kind in _FORMATS if any(is_file(name + suffix) for suffix in kind.suffixes)
    ]


def _files(kind: _Format, prefix: str) -> tuple[Path, ...]:
    paths = tuple(Path(prefix + suffix) for suffix in kind.suffixes)
    if kind is _SAIGE:
        paths = saige.saige_files(paths[0])
    for path in paths:
        if not is_file(path):
            raise InputError(path, f"no such file, and {kind.program}'s LD is not whole without it")
    return paths
