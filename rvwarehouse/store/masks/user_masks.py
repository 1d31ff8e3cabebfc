"""Users' masks: each is a view of `trait, gene, variant, weight` in the schema `masks`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import duckdb
import polars as pl

from rvwarehouse.errors import QueryError, UsageError, WarehouseError
from rvwarehouse.formats.checksums import sha256_of
from rvwarehouse.store import names, remembered, views
from rvwarehouse.store.failures import cause_of
from rvwarehouse.store.masks.definitions import Definition
from rvwarehouse.store.masks.queries import as_written, columns_of
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name, shipped_sql

_CIRCULAR = (
    "A mask cannot read itself, mask_variants or group_variants. Read another mask as masks.NAME."
)


@dataclass(frozen=True)
class MaskReport:
    """What a new mask holds."""

    mask: str
    kind: str
    n_genes: int  # or gene sets, or windows
    n_variants: int
    n_unstudied: int  # of those variants, in no study
    weighted: bool
    warnings: Sequence[str]


def user_masks(session: Session) -> list[str]:
    return [
        mask for (mask,) in session.stable_rows("select mask from internal.masks order by mask")
    ]


def all_masks(session: Session) -> list[str]:
    return [*views.BUILT_IN_MASKS, *user_masks(session)]


def choose(session: Session, typed: Sequence[str]) -> list[str]:
    """The masks named, or else the default ones."""
    if typed:
        return names.resolve("mask", typed, all_masks(session))
    return [*views.DEFAULT_MASKS, *user_masks(session)]


def make_room(session: Session, mask: str, replace: bool) -> None:
    """Leave an empty view under the name, so that a mask that reads itself is found to loop."""
    names.check_new("mask", mask)
    for other in all_masks(session):
        if other.casefold() != mask.casefold():  # as DuckDB compares the names of views
            continue
        if other in views.BUILT_IN_MASKS:
            raise WarehouseError(f"'{other}' is a built-in mask. Choose another name.")
        if not replace:
            raise WarehouseError(f"The mask '{other}' exists. Give --replace to redefine it.")
        _delete(session, other)
    session.run(f"create view masks.{quote_name(mask)} as from masks.lof limit 0")


def add(session: Session, mask: str, definition: Definition) -> MaskReport:
    view = f"masks.{quote_name(mask)}"
    try:
        session.run(f"create or replace view {view} as from {as_written(definition.query)}")
        [(genes, variants, unstudied, weighted)] = session.rows(
            f"""
            select
                count(distinct gene),
                count(distinct variant),
                count(distinct variant) filter (variant not in (select variant from variants)),
                coalesce(bool_or(weight is distinct from 1), false),
            from {view}
            """
        )
    except duckdb.Error as error:
        circular = "recursi" in str(error)
        raise QueryError(_CIRCULAR if circular else cause_of(error)) from error
    session.insert(
        "masks", mask=mask, kind=definition.kind, definition=definition.text, query=definition.query
    )
    remembered.vouch_for(session, (path.absolute() for path in definition.files))
    for path in definition.files:
        session.insert("mask_files", mask=mask, path=str(path.absolute()), sha256=sha256_of(path))
    try:
        views.rebuild_mask_variants(session)
        columns_of(session, "from mask_variants")
    except duckdb.BinderException as error:
        raise QueryError(_CIRCULAR) from error
    warnings = [*definition.warnings, *_unknown_traits(session, view)]
    if variants == 0:
        warnings.append(f"The mask '{mask}' is empty.")
    return MaskReport(mask, definition.kind, genes, variants, unstudied, weighted, warnings)


def _unknown_traits(session: Session, view: str) -> list[str]:
    traits = session.column(
        f"select distinct trait from {view} anti join internal.studies using (trait) "
        "where trait is not null order by trait"
    )
    return [f"The mask names the trait '{trait}', which no study has." for trait in traits]


def drop(session: Session, typed: str) -> str:
    mask = names.resolve_one("mask", typed, all_masks(session))
    if mask in views.BUILT_IN_MASKS:
        raise UsageError(f"'{mask}' is a built-in mask, and cannot be dropped.")
    _delete(session, mask)
    check_all_bind(session, f"Dropping '{mask}'")
    views.rebuild_mask_variants(session)
    return mask


def check_all_bind(session: Session, change: str) -> None:
    """Refuse a change that takes away a column or a view that some mask reads."""
    for mask in user_masks(session):
        try:
            columns_of(session, f"from masks.{quote_name(mask)}")
        except duckdb.Error as error:
            raise WarehouseError(
                f"{change} would break the mask '{mask}', so nothing was changed. "
                f"Drop or redefine that mask first.\n{cause_of(error)}"
            ) from error


def listing(session: Session) -> pl.DataFrame:
    built_in = pl.DataFrame(
        {"mask": mask, "kind": "built-in", "definition": _described_in_file(mask)}
        for mask in views.BUILT_IN_MASKS
    )
    own = session.frame("select mask, kind, definition from internal.masks order by mask")
    sizes = session.frame(
        "select mask, count(distinct gene) as n_genes, count(distinct variant) as n_variants "
        "from mask_variants group by mask"
    )
    masks = pl.concat([built_in, own]).join(sizes, on="mask", how="left", maintain_order="left")
    return masks.select("mask", "kind", pl.col("n_genes", "n_variants").fill_null(0), "definition")


def files(session: Session, mask: str) -> pl.DataFrame:
    """`path, sha256` of the files that a mask was made from, as they were then."""
    return session.frame(
        "select path, sha256 from internal.mask_files where mask = $mask order by path", mask=mask
    )


def members(session: Session, typed: str) -> pl.DataFrame:
    mask = names.resolve_one("mask", typed, all_masks(session))
    return session.frame(
        """
        select
            mask, trait, gene, variant, weight,
            variant in (select variant from variants) as studied,
        from mask_variants left join internal.sites using (variant)
        where mask = $mask
        order by trait, min(variant_id) over (partition by gene), gene, variant_id
        """,
        mask=mask,
    )


def _delete(session: Session, mask: str) -> None:
    session.run(f"drop view masks.{quote_name(mask)}")
    for table in ("listed_variants", "listed_genes", "mask_files", "masks"):
        session.run(f"delete from internal.{table} where mask = $mask", mask=mask)


def _described_in_file(mask: str) -> str:
    text = shipped_sql(f"masks/{mask}")
    return " ".join(re.findall(r"^-- (.*)", text, re.MULTILINE))
