"""Give the traits of an `ingest` their LD: from files, from their study, or from another trait."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rvwarehouse.errors import InputError, UsageError
from rvwarehouse.formats.checksums import sha256_of
from rvwarehouse.formats.compressed import Progress
from rvwarehouse.formats.ld import LdBlock, LdFile, find_ld, open_ld
from rvwarehouse.store import cov_sets
from rvwarehouse.store.ingest import ld_alleles
from rvwarehouse.store.ingest.ld_blocks import store_blocks
from rvwarehouse.store.ingest.one_study import LoadReport
from rvwarehouse.store.session import Session
from rvwarehouse.wording import counted

_PROGRAMS = {"remeta": "REMETA", "regenie": "regenie", "saige": "SAIGE"}
_MADE_FOR_ONE_TRAIT = ("regenie",)  # the others hold the LD of plain genotypes


@dataclass(frozen=True)
class Prefix:
    """One set of LD files, as a rule a chromosome's."""

    typed: Path
    files: tuple[Path, ...]


def prefixes_among(covs: Sequence[Path]) -> list[Prefix]:
    """The sets of gene-by-gene LD that --cov names, each once. Empty if it names other files."""
    found: dict[Path, Prefix] = {}
    others = []
    for path in covs:
        if files := find_ld(path):
            found.setdefault(files[0].resolve(), Prefix(path, files))
        else:
            others.append(path)
    if found and others:
        if not others[0].exists():
            raise InputError(others[0], "no such file, and no LD files have this prefix")
        raise UsageError(f"{others[0]} is not gene-by-gene LD, as the study's other --cov is.")
    return list(found.values())


def load(
    session: Session, prefixes: Sequence[Prefix], report: LoadReport, advance: Progress
) -> int:
    """The key of the set that holds these files. They are read only if no set does yet."""
    checksums = {path: sha256_of(path) for prefix in prefixes for path in prefix.files}
    if (cov_id := cov_sets.with_files(session, checksums)) is not None:
        advance(sum(path.stat().st_size for path in checksums))
        return cov_id
    cov_id = session.next_id("cov_sets", "cov_id")
    opened: list[LdFile] = []
    stored = store_blocks(
        session,
        cov_id,
        _blocks(prefixes, opened, advance),
        lambda variants: ld_alleles.identify(session, report.study, opened[0].alleles, variants),
    )
    if not stored.n_blocks:
        raise InputError(prefixes[0].typed, "its LD holds no variant")
    kind, sizes = opened[0].format, {ld.n for ld in opened if ld.n}
    session.insert(
        "cov_sets",
        cov_id=cov_id,
        coverage="blocks",
        rank=1,
        format=_PROGRAMS.get(kind, kind),
        own_trait=report.trait if kind in _MADE_FOR_ONE_TRAIT else None,
        n=max(sizes, default=None),
        step=stored.step,
        n_blocks=stored.n_blocks,
        n_pairs_stored=stored.n_pairs_stored,
    )
    cov_sets.record_files(session, cov_id, checksums)
    if len(sizes) > 1:
        report.warnings.append(
            f"The LD files of {report.study} are from {min(sizes):,} to {max(sizes):,} people."
        )
    for ld in opened:
        report.set_aside.update(ld.log.set_aside)
        report.warnings.extend(ld.log.warnings)
    report.ld_is_new, report.n_pairs_stored = True, stored.n_pairs_stored
    return cov_id


def _blocks(
    prefixes: Sequence[Prefix], opened: list[LdFile], advance: Progress
) -> Iterator[LdBlock]:
    for prefix in prefixes:
        opened.append(open_ld(prefix.typed, advance))
        if opened[-1].format != opened[0].format:
            raise InputError(prefix.typed, f"its LD is not in the format of {prefixes[0].typed}")
        yield from opened[-1].blocks


def describe(session: Session, study_id: int, report: LoadReport) -> None:
    """Complete the report once every trait has its set."""
    report.ld = cov_sets.use_of(session, study_id)
    report.n_without_ld = cov_sets.count_uncovered(session, study_id)
    if report.ld is None:
        return
    name = f"{report.study}, {report.trait}"
    report.warnings += _size_warning(name, report.n, report.ld.n)
    if report.n_without_ld and (report.ld.rescaled or report.ld.n_blocks):
        report.warnings.append(
            f"{name}: no LD for {counted(report.n_without_ld, 'scored variant')}. Gene tests leave "
            "such variants out of this study, unless given --missing-ld independent."
        )


def give_to_earlier_traits(session: Session, cov_id: int, report: LoadReport) -> None:
    """Those of the study that have scores alone."""
    for study_id, trait, n in cov_sets.bare_traits(session, report.study):
        cov_sets.assign(session, study_id, cov_id)
        earlier = LoadReport(report.study, trait, n)
        describe(session, study_id, earlier)
        report.ld_given_to.append(trait)
        report.warnings += earlier.warnings


def _size_warning(name: str, n: int, ld_n: int | None) -> list[str]:
    if ld_n in (None, n):
        return []
    return [
        f"{name}: the LD is from {ld_n:,} people and the scores from {n:,}. "
        "Rare variants' correlations hold only as far as their carriers are the same."
    ]
