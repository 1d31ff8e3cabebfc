"""Load and remove sources of annotations. The caller holds the transaction."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from dataclasses import replace as with_fields

from rvwarehouse.errors import InputError, WarehouseError
from rvwarehouse.formats.annotations.model import AnnotationFile
from rvwarehouse.formats.variants import ALLELE_COLUMNS
from rvwarehouse.store import names, remembered, settings, views
from rvwarehouse.store.annotations import gaps, source_order, source_rows, source_views
from rvwarehouse.store.annotations.matching import Matcher
from rvwarehouse.store.annotations.recipe import Recipe, checksum
from rvwarehouse.store.masks import user_masks
from rvwarehouse.store.session import Session, now
from rvwarehouse.store.sqltext import quote_name
from rvwarehouse.wording import counted, first_few


@dataclass(frozen=True)
class AnnotationReport:
    """What became of one source's files."""

    source: str
    format: str
    release: str | None
    n_variants: int
    n_genes: int
    n_matched: int  # of the studies' variants
    n_studied: int  # all the studies' variants
    columns: list[str]  # that `annotations` gained
    notes: list[str]
    warnings: list[str]


def source_ids(session: Session) -> dict[str, int]:
    return dict(session.rows("select source, source_id from internal.annotation_sources"))


def load_source(
    session: Session, recipe: Recipe, *, source: str, replace: bool
) -> AnnotationReport:
    source_id, priority = _place(session, source, replace)
    recipe = with_fields(recipe, build=recipe.build or settings.read(session, "build"))
    files = _open(recipe)
    filled = _masks_with_members(session)
    _delete(session, source_id)

    matcher = Matcher(session)
    own = _store_rows(session, source_id, files, matcher, recipe)
    [(n_variants, has_genes)] = session.rows(
        f"select count(distinct variant_id), count(gene) > 0 from internal.source_{source_id}_rows"
    )
    follows_sites = any(file.follows_sites for file in files)
    release = ", ".join(dict.fromkeys(file.release for file in files if file.release)) or None
    build = next((file.build for file in files if file.build), None)
    build_warnings = list(_other_builds(session, build, recipe.build))
    session.insert(
        "annotation_sources",
        source_id=source_id,
        source=source,
        format=files[0].format,
        release=release,
        build=build,
        recipe=recipe.to_json(),
        paths=list(map(str, recipe.paths)),
        checksums=list(map(checksum, recipe.paths)),
        transcripts=recipe.transcripts,
        priority=priority,
        has_genes=has_genes,
        sites_digest=gaps.digest(session) if follows_sites else None,
        n_variants=n_variants,
        loaded_at=now(),
    )
    remembered.vouch_for(session, recipe.paths)
    source_views.name_columns(session, source_id, re.sub(r"\W+", "_", source.lower()), own)
    source_order.resolve(session, [source_id])
    views.rebuild_annotations(session)
    user_masks.check_all_bind(session, f"Loading '{source}'")

    warnings = [
        *build_warnings,
        *matcher.warnings(files[0].format, None if follows_sites else n_variants),
        *dict.fromkeys(text for file in files for text in file.warnings),
        *(f"The mask '{mask}' is now empty." for mask in _emptied(session, filled)),
    ]
    if follows_sites and matcher.studied.is_empty():
        warnings.append(
            "Only the studies' variants are kept from such a file, and there is no study yet. "
            "Run `rvw annotate --refresh` after `rvw ingest`."
        )
    return AnnotationReport(
        source=source,
        format=files[0].format,
        release=release,
        n_variants=n_variants,
        n_genes=session.value(f"select count(distinct gene) from internal.source_{source_id}"),
        n_matched=int(matcher.outcome()["match"].sum()),
        n_studied=len(matcher.studied),
        columns=list(source_views.public_names(session, source_id).values()),
        notes=[
            *_matching_notes(matcher),
            *source_rows.notes(session, source_id, recipe.transcripts),
            *_disagreements(session, source_id),
        ],
        warnings=warnings,
    )


def remove_source(session: Session, typed: str) -> list[str]:
    """Returns warnings."""
    known = source_ids(session)
    source = names.resolve_one("annotation source", typed, known)
    filled, had_genes = _masks_with_members(session), _has_genes(session)
    _delete(session, known[source])
    session.run("delete from internal.annotation_columns where source_id = $id", id=known[source])
    source_order.resolve(session)
    views.rebuild_annotations(session)
    user_masks.check_all_bind(session, f"Removing '{source}'")
    if emptied := _emptied(session, filled):
        raise WarehouseError(
            f"Removing '{source}' would empty the mask {', '.join(map(repr, emptied))}, so nothing "
            "was changed. Drop or redefine that mask first, or load another source with --replace."
        )
    if had_genes and not _has_genes(session):
        return ["No source of genes is left, so the built-in masks are empty."]
    return []


def _place(session: Session, source: str, replace: bool) -> tuple[int, int]:
    """The source's key and priority. One that is replaced keeps them."""
    names.check_new("source", source, source_ids(session))
    for source_id, priority in session.rows(
        "select source_id, priority from internal.annotation_sources where source = $source",
        source=source,
    ):
        if not replace:
            raise WarehouseError(
                f"The annotation source '{source}' exists. Give --replace to load it anew, "
                "or --source to load this file beside it."
            )
        return source_id, priority
    table = "annotation_sources"
    return session.next_id(table, "source_id"), session.next_id(table, "priority")


def _open(recipe: Recipe) -> list[AnnotationFile]:
    files = list(recipe.read())
    for path, file in zip(recipe.files, files, strict=True):
        builds = {file.build, files[0].build} - {None}
        if file.format != files[0].format or len(builds) > 1:
            this, first = (" ".join(filter(None, [x.build, x.format])) for x in (file, files[0]))
            raise InputError(
                path, f"it is {this}, and {recipe.files[0]} is {first}. Load them one at a time"
            )
    return files


def _store_rows(
    session: Session,
    source_id: int,
    files: Sequence[AnnotationFile],
    matcher: Matcher,
    recipe: Recipe,
) -> list[str]:
    staged, flag = [f"staged_{number}" for number in range(len(files))], recipe.transcripts
    for table, path, file in zip(staged, recipe.files, files, strict=True):
        chunks = (
            (chunk, matcher.keys(chunk, studied_only=file.follows_sites))
            for chunk in file.chunks(matcher.studied.select(ALLELE_COLUMNS))
        )
        source_rows.stage(session, table, chunks)
        # With no rows at all, as before any study is loaded, this is null.
        if flag != "all" and session.value(f"select bool_and({flag} is not true) from {table}"):
            raise InputError(
                path,
                f"it marks no transcript as {flag}. Leave out --transcripts, or annotate again "
                f"(VEP marks them under --{flag})",
            )
    for number, name in source_rows.text_among_numbers(session, staged):
        raise InputError(recipe.files[number], f"its column {name} is text, unlike the others'")
    return source_rows.store(session, source_id, staged, flag)


def _other_builds(session: Session, declared: str | None, asked: str | None) -> Iterator[str]:
    others = {"the studies' (the setting `build`)": settings.read(session, "build")}
    others |= session.rows(
        "select 'that of the source ''' || source || '''', build from internal.annotation_sources"
    )
    if asked not in others.values():
        others["the one given by --build"] = asked
    build = declared or asked
    for whose, other in others.items():
        if build and other and other != build:
            yield (
                f"ANOTHER GENOME BUILD: this source's is {build}, and {whose} is {other}. "
                "A warehouse holds one build, so one of them annotates the wrong positions."
            )


def _matching_notes(matcher: Matcher) -> Iterator[str]:
    if missed := matcher.chromosomes_missed():
        yield f"nothing on chromosome {first_few(missed, 25)}"
    if swapped := int(matcher.outcome()["swapped"].sum()):
        yield f"REF and ALT swapped; values stay as in the file: {counted(swapped, 'variant')}"


def _disagreements(session: Session, source_id: int) -> Iterator[str]:
    for other, wins, number in session.rows(
        """
        select source, priority < (
            select priority from internal.annotation_sources where source_id = $id
        ), count(distinct variant_id)
        from internal.consequences as theirs
        join internal.annotation_sources using (source_id)
        join internal.consequences as ours using (variant_id, gene)
        where ours.source_id = $id and theirs.source_id != $id
            and ours.consequence != theirs.consequence
        group by source, priority order by priority
        """,
        id=source_id,
    ):
        yield (
            f"another consequence than '{other}' for {counted(number, 'variant')}; "
            f"'{other}' comes {'first' if wins else 'later'} in source_order"
        )


def _has_genes(session: Session) -> bool:
    return bool(session.value("select count(*) from internal.variant_genes"))


def _masks_with_members(session: Session) -> list[str]:
    return [
        mask
        for mask in user_masks.user_masks(session)
        if session.rows(f"select 1 from masks.{quote_name(mask)} limit 1")
    ]


def _emptied(session: Session, filled: Sequence[str]) -> list[str]:
    return sorted(set(filled) - set(_masks_with_members(session)))


def _delete(session: Session, source_id: int) -> None:
    for table in (f"source_{source_id}", f"source_{source_id}_rows"):
        session.run(f"drop table if exists internal.{table}")
    for table in ("consequences", "source_genes", "rsids", "annotation_sources"):
        session.run(f"delete from internal.{table} where source_id = $id", id=source_id)
