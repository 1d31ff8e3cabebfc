"""Load one study's summary into the tables. The caller holds the transaction."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import polars as pl
import pyarrow as pa

from rvwarehouse.errors import InputError, UsageError, WarehouseError
from rvwarehouse.formats.ahead import read_ahead
from rvwarehouse.formats.build_names import genome_build
from rvwarehouse.formats.checksums import sha256_of
from rvwarehouse.formats.summary import CovarianceChunk, Segment, StudySummary
from rvwarehouse.formats.variants import ALLELE_COLUMNS
from rvwarehouse.limits import MAX_STUDIES_OF_A_TRAIT
from rvwarehouse.store import cov_sets, names, remembered, settings, studies
from rvwarehouse.store.ingest import sites
from rvwarehouse.store.session import Session, now

ABSENT_POLICIES = ("unknown", "reference")

# A segment's scores are held whole, in several forms on their way in.
_BYTES_A_VARIANT = 1000


@dataclass
class LoadReport:
    """What became of one study's files."""

    study: str
    trait: str
    n: int
    n_variants: int = 0
    n_monomorphic: int = 0
    n_pairs: int = 0
    n_pairs_stored: int = 0
    n_swapped: int = 0  # another study has REF and ALT the other way round
    n_swapped_ambiguous: int = 0  # of those, A/T and C/G, where a strand flip looks the same
    n_low_call_rate: int = 0
    n_hwe_failures: int = 0
    n_failing_qc: int = 0
    ld: cov_sets.LdUse | None = None
    ld_is_new: bool = False  # stored by this load
    n_without_ld: int = 0  # polymorphic variants with a score
    ld_given_to: list[str] = field(default_factory=list)  # traits that had scores alone
    set_aside: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)


def load_study(
    session: Session,
    summary: StudySummary,
    *,
    study: str,
    trait: str,
    absent: str,
    replace: bool,
    memory: int,
) -> tuple[int, LoadReport]:
    """The study's key, and a report that `finish` completes. `memory` is for frames."""
    if absent not in ABSENT_POLICIES:
        raise UsageError(f"absent must be {' or '.join(ABSENT_POLICIES)}, not '{absent}'.")
    _make_room(session, summary, study, trait, replace)
    _adopt_build(session, summary)
    header = summary.header
    report = LoadReport(study, trait, header.n)
    study_id = session.next_id("studies", "study_id")
    cov_id = session.next_id("cov_sets", "cov_id") if summary.cov_files else None
    loader = _SegmentLoader(session, study_id, cov_id, report)
    with closing(read_ahead(_parts(summary), depth=3)) as parts:
        for part in parts:
            if isinstance(part, Segment):
                _check_fits(part, memory)
                loader.load_scores(part)
            else:
                loader.load_covariances(part)
    if report.n_variants == 0:
        found = ", ".join(f"{count:,} {kind}" for kind, count in summary.log.set_aside.items())
        cause = "it holds no variant to load" + (f", only {found}" if found else "")
        raise InputError(summary.score_files[0], cause)

    report.n_pairs = summary.log.pairs_read
    report.set_aside, report.warnings = summary.log.set_aside, list(summary.log.warnings)
    if cov_id is not None:
        session.insert(
            "cov_sets",
            cov_id=cov_id,
            coverage="windows",
            rank=loader.rank,
            format=header.program,
            own_trait=trait,
            n=header.n,
            step=0,
            n_pairs=report.n_pairs,
            n_pairs_stored=report.n_pairs_stored,
        )
    session.insert(
        "studies",
        study_id=study_id,
        study=study,
        trait=trait,
        trait_type=header.trait_type,
        absent=absent,
        n=header.n,
        n_cases=header.n_cases,
        residual_mean=header.residual_mean,
        residual_variance=header.residual_variance,
        program=header.program,
        program_version=header.program_version,
        cov_id=cov_id,
        n_variants=report.n_variants,
        loaded_at=now(),
    )
    _record_files(session, study_id, cov_id, summary)
    _record_contigs(session, study_id, header.n)
    return study_id, report


def finish(session: Session, reports: Mapping[int, LoadReport]) -> None:
    """What reads whole tables is done once for all the new studies, whose keys are the last."""
    sites.mark_contested(session, min(reports))
    _count_swaps(session, reports)
    _count_qc_failures(session, reports)


def _parts(summary: StudySummary) -> Iterator[Segment | CovarianceChunk]:
    for segment in summary.segments:
        yield segment
        yield from segment.covariances


def _check_fits(segment: Segment, memory: int) -> None:
    if segment.scores.height * _BYTES_A_VARIANT > memory:
        raise WarehouseError(
            f"{segment.source} has {segment.scores.height:,} variants on chromosome "
            f"{segment.scores['chrom'][0]}, and there is memory for {memory // _BYTES_A_VARIANT:,} "
            "at a time. Give more --memory."
        )


def _make_room(
    session: Session, summary: StudySummary, study: str, trait: str, replace: bool
) -> None:
    loaded = studies.load_all(session)
    names.check_new("study", study, (other.name for other in loaded))
    names.check_new("trait", trait, (other.trait for other in loaded))
    if sum(x.trait == trait and x.name != study for x in loaded) >= MAX_STUDIES_OF_A_TRAIT:
        raise WarehouseError(
            f"Study '{study}' cannot be added: trait '{trait}' has {MAX_STUDIES_OF_A_TRAIT:,} "
            "studies, which is the limit."
        )
    for other in loaded:
        if (other.name, other.trait) == (study, trait):
            if not replace:
                raise WarehouseError(
                    f"Study '{study}' already has trait '{trait}'. Give --replace to load it anew; "
                    "files split by chromosome go in one command."
                )
            studies.delete(session, other)
        elif other.trait == trait and other.trait_type != summary.header.trait_type:
            raise InputError(
                summary.score_files[0],
                f"its trait is {summary.header.trait_type}, but '{trait}' is {other.trait_type} "
                f"in study '{other.name}'. Their scores cannot be added: use another trait name",
            )


def _adopt_build(session: Session, summary: StudySummary) -> None:
    """The first study that states its genome build sets the warehouse's."""
    if summary.header.build is None:
        return
    stated, held = genome_build(summary.header.build), settings.read(session, "build")
    if held is None:
        settings.write(session, "build", stated)
    elif stated != held:
        raise InputError(
            summary.score_files[0],
            f"its positions are on {stated}, but the warehouse's are on {held}, so their variants "
            f"would not match. If that setting is wrong, run `rvw config build {stated}`",
        )


class _SegmentLoader:
    """Appends segments, numbering their variants through the whole study."""

    def __init__(
        self, session: Session, study_id: int, cov_id: int | None, report: LoadReport
    ) -> None:
        self.session, self.study_id, self.cov_id, self.report = session, study_id, cov_id, report
        self.chroms_seen: set[str] = set()
        self.rank = 1
        self.keys = pl.DataFrame()  # of the latest segment

    def load_scores(self, segment: Segment) -> None:
        scores = sites.register(self.session, segment.scores).with_columns(
            study_id=self.study_id, ref_after_alt=pl.col("ref") > pl.col("alt")
        )
        self._refuse_repeats(segment, scores)
        self.session.append("scores", scores.drop(*ALLELE_COLUMNS, "rsid"))
        if (rsids := scores.select("variant_id", "rsid", "study_id").drop_nulls()).height:
            self.session.append("rsids", rsids)
        self.keys = scores.select("variant_id", "ref_after_alt")
        self.report.n_variants += scores.height

    def _refuse_repeats(self, segment: Segment, scores: pl.DataFrame) -> None:
        chroms = set(scores["chrom"].unique())
        if chroms & self.chroms_seen:
            repeated = self.session.value(
                "select variant from internal.study_scores semi join incoming using (variant_id) "
                "where study_id = $id order by variant_id limit 1",
                incoming=scores.select("variant_id"),
                id=self.study_id,
            )
            if repeated:
                raise InputError(
                    segment.source,
                    f"{repeated} was already given for this study. One study's files must not "
                    "overlap; for several studies use --manifest or --summary-files",
                )
        self.chroms_seen |= chroms

    def load_covariances(self, chunk: CovarianceChunk) -> None:
        ids = self.keys["variant_id"].to_numpy()
        first_slot = self.report.n_variants - self.keys.height
        loadings = pa.FixedSizeListArray.from_arrays(
            chunk.loadings.ravel(), chunk.loadings.shape[1]
        )
        variants = {
            "variant_id": ids[chunk.rows],
            "ref_after_alt": self.keys["ref_after_alt"].gather(np.asarray(chunk.rows)),
            "slot": chunk.rows + first_slot,
            "span": chunk.reach - chunk.rows,
            "loading": pl.Series(loadings),
        }
        pairs = {
            "variant_id": ids.take(chunk.first),
            "gap": chunk.second - chunk.first,
            "rest": chunk.rest,
        }
        for table, columns in (("cov_variants", variants), ("cov_pairs", pairs)):
            self.session.append(table, pl.DataFrame(columns).with_columns(cov_id=self.cov_id))
        self.rank = max(self.rank, chunk.loadings.shape[1])
        self.report.n_pairs_stored += len(chunk.rest)


def _record_files(
    session: Session, study_id: int, cov_id: int | None, summary: StudySummary
) -> None:
    checksum = cache(sha256_of)  # a bundle is of both kinds
    remembered.vouch_for(session, (path.absolute() for path in summary.score_files))
    for path in summary.score_files:
        session.insert(
            "score_files",
            study_id=study_id,
            path=str(path.absolute()),
            sha256=checksum(path),
        )
    if cov_id is not None:
        cov_sets.record_files(session, cov_id, {path: checksum(path) for path in summary.cov_files})


def _record_contigs(session: Session, study_id: int, n: int) -> None:
    """The median of alleles per called person is 2, but for the sex chromosomes."""
    session.run(
        """
        insert into internal.study_contigs
        select study_id, variant_id >> 48, round($n * coalesce(median(an / nullif(n, 0)), 2))
        from internal.scores where study_id = $id group by all
        """,
        id=study_id,
        n=n,
    )


def _count_swaps(session: Session, reports: Mapping[int, LoadReport]) -> None:
    """A study's swaps are its variants on which it and the studies before it do not all agree."""
    for study_id, swapped, ambiguous in session.rows(
        """
        with disputed as (
            select
                variant_id,
                ref || alt in ('AT', 'TA', 'CG', 'GC') as is_ambiguous,
                greatest(
                    min(study_id) filter (ref_after_alt), min(study_id) filter (not ref_after_alt)
                ) as since,
            from internal.scores join internal.sites using (variant_id)
            where contested
            group by all
            having min(ref_after_alt) != max(ref_after_alt)
        )
        select study_id, count(*), count(*) filter (is_ambiguous)
        from internal.scores join disputed using (variant_id)
        where study_id >= $first and study_id >= since
        group by study_id
        """,
        first=min(reports),
    ):
        report = reports[study_id]
        report.n_swapped, report.n_swapped_ambiguous = swapped, ambiguous
        if ambiguous:
            report.warnings.append(
                f"{ambiguous:,} of the swapped variants are A/T or C/G, where the other strand "
                "looks just like a swap. They were pooled as swaps: check the studies' strands."
            )


def _count_qc_failures(session: Session, reports: Mapping[int, LoadReport]) -> None:
    for study_id, *counts in session.rows(
        """
        select
            study_id,
            count(*) filter (v = 0),
            count(*) filter (not call_rate_pass),
            count(*) filter (not hwe_pass),
            count(*) filter (not qc_pass),
        from internal.study_scores where study_id >= $first group by study_id
        """,
        first=min(reports),
    ):
        report = reports[study_id]
        report.n_monomorphic, report.n_low_call_rate, report.n_hwe_failures, report.n_failing_qc = (
            counts
        )
