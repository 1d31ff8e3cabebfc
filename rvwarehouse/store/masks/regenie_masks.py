"""regenie's masks: the variants of each listed set that carry one of a mask's labels."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from rvwarehouse.errors import UsageError
from rvwarehouse.formats.groups import regenie_masks as reading
from rvwarehouse.formats.groups.group_files import absent_label
from rvwarehouse.formats.groups.regenie_masks import UNANNOTATED
from rvwarehouse.store import names, views
from rvwarehouse.store.ingest import sites
from rvwarehouse.store.masks import user_masks
from rvwarehouse.store.masks.definitions import Definition, list_variants
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_text
from rvwarehouse.wording import counted

_MEMBER = ["gene", "variant_id"]


@dataclass(frozen=True)
class Files:
    masks: Path
    set_list: Path
    anno: Path | None  # or else the labels are those of a loaded source


def add(
    session: Session, files: Files, sources: Sequence[str], prefix: str | None, redefine: bool
) -> list[user_masks.MaskReport]:
    defined, sets = reading.read_masks(files.masks), reading.read_set_list(files.set_list)
    warnings = [*defined.warnings, *sets.warnings]
    listed = sites.register(session, sets.rows).select(_MEMBER)
    genes = pl.col("gene").replace(reading.gene_names(listed["gene"].unique().to_list()))
    listed = listed.with_columns(genes)
    if files.anno is None:
        loaded = _loaded_labels(session, sources)
        given = session.frame(f"select *, null::double as weight from ({loaded})")
    else:
        wanted = {label for labels in defined.labels.values() for label in labels}
        anno = reading.read_labels(files.anno, wanted)
        warnings += anno.warnings
        given = sites.find(session, anno.rows).select(genes, "variant_id", "label", "weight")
    labelled = listed.join(given, on=_MEMBER, how="left")
    warnings += _unlabelled(labelled)
    labelled = labelled.with_columns(pl.col("label").fill_null(UNANNOTATED))
    known = {*labelled["label"].unique(), *given["label"].drop_nulls().unique()}

    reports = []
    for name, labels in defined.labels.items():
        mask = _full_name(name, prefix)
        user_masks.make_room(session, mask, redefine)
        if files.anno is None:
            list_variants(session, mask, listed.with_columns(weight=pl.lit(None, pl.Float64)))
            query = _following(mask, loaded, labels)
        else:
            query = list_variants(session, mask, labelled.filter(pl.col("label").is_in(labels)))
        paths = [path for path in (files.masks, files.set_list, files.anno) if path]
        definition = Definition("regenie", ",".join(labels), query, paths, _absent(labels, known))
        reports.append(user_masks.add(session, mask, definition))
    *others, last = reports  # what is wrong with the files is said once, at the end
    return [*others, replace(last, warnings=[*last.warnings, *warnings])]


def _full_name(name: str, prefix: str | None) -> str:
    if prefix is not None:
        return f"{prefix}_{name}"
    if name.casefold() in views.BUILT_IN_MASKS:
        raise UsageError(
            f"The file's mask '{name}' has the name of a built-in one. Give a prefix, as in "
            f"`rvw mask add ukb --regenie ...`, to call it ukb_{name}."
        )
    return name


def _loaded_labels(session: Session, typed: Sequence[str]) -> str:
    """`gene, variant_id, label` from the sources' own rows, since in `annotations` another
    source's label may win. A mask that reads those rows also keeps them from being removed.
    """
    sources = session.rows("select source, source_id, format from internal.annotation_sources")
    ids = {source: source_id for source, source_id, _ in sources}
    if typed:
        chosen = names.resolve("annotation source", typed, ids)
    else:
        chosen = sorted(source for source, _, format in sources if "regenie" in format.lower())
        if not chosen:
            raise UsageError(
                "No regenie annotation file is loaded. Give it with --anno, or load it with "
                "`rvw annotate`, or name another source of labels with --source."
            )
        if len(chosen) > 1:
            raise UsageError(f"Say with --source whose labels to use: {', '.join(chosen)}.")
    # A set list may call a gene SYMBOL or SYMBOL(ID).
    return " union ".join(
        "select distinct unnest([gene, gene || '(' || gene_id || ')']) as gene, variant_id, label "
        f"from internal.source_{ids[source]}_rows"
        for source in chosen
    )


def _following(mask: str, loaded: str, labels: Sequence[str]) -> str:
    return f"""
        select distinct
            null::varchar as trait, coalesce(symbol, gene) as gene, variant, 1::double as weight
        from internal.listed_variants
        join internal.sites using (variant_id)
        left join ({loaded}) using (gene, variant_id)
        left join internal.gene_symbols on gene_id = gene
        where mask = {quote_text(mask)}
            and coalesce(label, {quote_text(UNANNOTATED)}) in ({", ".join(map(quote_text, labels))})
    """


def _unlabelled(labelled: pl.DataFrame) -> list[str]:
    bare = labelled.filter(pl.col("label").is_null())
    return [
        f"The annotations have no label for {counted(bare.height, 'variant')} of the set list, "
        f"as in {gene}. Only a mask with the label {UNANNOTATED} holds those."
        for gene in bare["gene"].head(1)
    ]


def _absent(labels: Sequence[str], known: Collection[str]) -> list[str]:
    absent = (label for label in labels if label not in known and label != UNANNOTATED)
    return [absent_label(label, "the annotations", known) for label in absent]
