"""Users' masks: each is a view of `trait, gene, variant, weight` in the schema `masks`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import duckdb
import polars as pl

from rvwarehouse.errors import QueryError, UsageError, WarehouseError
from rvwarehouse.formats.groups import read_groups
from rvwarehouse.store import names, sites, views
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name, quote_text, shipped

# What a --where expression can see. The first that binds is used, so a mask depends on the
# studies, or on the trait, only if it must.
_SCOPES = (
    ("null", "annotations"),
    ("null", "annotations join variants using (variant)"),
    ("trait", "annotations join variants using (variant) join meta_variants using (variant)"),
)
_CIRCULAR = (
    "A mask cannot read itself, mask_variants or group_variants. Read another mask as masks.NAME."
)


@dataclass(frozen=True)
class Definition:
    kind: str
    text: str  # as the user gave it
    query: str
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class MaskReport:
    """What a new mask holds."""

    mask: str
    genes: int
    variants: int
    unstudied: int  # of those variants, in no study
    weighted: bool
    warnings: Sequence[str]


def user_masks(session: Session) -> list[str]:
    return session.column("select mask from internal.masks order by mask")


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


def from_where(session: Session, where: str, weight: str | None) -> Definition:
    if not where.strip():
        raise UsageError("--where is empty. Give a condition, such as is_lof.")
    for trait, scope in _SCOPES:
        # The line breaks end any comment in the user's text.
        query = (
            f"select {trait}::varchar as trait, gene, variant, ({weight or 1}\n)::double as weight "
            f"from {scope} where ({where}\n)"
        )
        try:
            _columns_of(session, query)
        except duckdb.Error as error:
            refusal = _first_lines(error)
        else:
            return Definition("where", f"{where}; weight: {weight}" if weight else where, query)
    offered = ", ".join(views.column_names(session, f"(from {_SCOPES[-1][1]})"))
    raise QueryError(f"{refusal}\nThe columns on offer: {offered}.")


def from_sql(session: Session, sql: str) -> Definition:
    given = sql.strip()
    try:
        columns = [name.lower() for name in _columns_of(session, given)]
    except duckdb.Error as error:
        raise QueryError(_first_lines(error)) from error
    if not {"gene", "variant"} <= set(columns):
        raise QueryError(
            "A mask's query must give the columns gene and variant, and may give weight and "
            f"trait. This one gives {', '.join(columns)}."
        )
    trait, weight = (
        ("trait" if "trait" in columns else "null"),
        ("weight" if "weight" in columns else "1"),
    )
    spelling = "regexp_replace(upper(given.variant), '^CHR', '')"
    query = (
        f"select {trait}::varchar as trait, gene::varchar as gene, "
        f"coalesce(spellings.variant, given.variant) as variant, {weight}::double as weight "
        f"from {_as_written(given)} as given "
        f"left join internal.spellings on spelling = {spelling} where gene is not null"
    )
    return Definition("sql", given, query)


def from_group_file(session: Session, mask: str, path: Path) -> Definition:
    file = read_groups(path)
    listed = sites.register(session, file.rows).select("gene", "variant_id", "weight").unique()
    session.append("listed_variants", listed.with_columns(mask=pl.lit(mask)))
    weight = "weight" if listed["weight"].is_not_null().any() else "1::double"
    query = (
        f"select null::varchar as trait, gene, variant, {weight} as weight "
        "from internal.listed_variants join internal.sites using (variant_id) "
        f"where mask = {quote_text(mask)}"
    )
    return Definition("group file", str(path.absolute()), query, file.warnings)


def add(session: Session, mask: str, definition: Definition) -> MaskReport:
    view = f"masks.{quote_name(mask)}"
    try:
        session.run(f"create or replace view {view} as from {_as_written(definition.query)}")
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
        raise QueryError(_CIRCULAR if circular else _first_lines(error)) from error
    session.insert(
        "masks", mask=mask, kind=definition.kind, definition=definition.text, query=definition.query
    )
    try:
        views.rebuild_mask_variants(session)
        _columns_of(session, "from mask_variants")
    except duckdb.BinderException as error:
        raise QueryError(_CIRCULAR) from error
    warnings = [*definition.warnings, *_unknown_traits(session, view)]
    if variants == 0:
        warnings.append("The mask is empty. It follows the annotations, so it may fill later.")
    return MaskReport(mask, genes, variants, unstudied, weighted, warnings)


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
            _columns_of(session, f"from masks.{quote_name(mask)}")
        except duckdb.Error as error:
            raise WarehouseError(
                f"{change} would break the mask '{mask}', so nothing was changed. "
                f"Drop or redefine that mask first.\n{_first_lines(error)}"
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
    for table in ("listed_variants", "masks"):
        session.run(f"delete from internal.{table} where mask = $mask", mask=mask)


def _columns_of(session: Session, query: str) -> list[str]:
    """Bind one SELECT without running it."""
    statements = session.connection.extract_statements(query)
    if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
        raise QueryError("A mask is one SELECT statement.")
    return session.connection.sql(query).columns


def _as_written(query: str) -> str:
    """Kept as text, for each client to parse: DuckDB 1.4 cannot read all that 2.0 has parsed."""
    return f"query({quote_text(query)})"


def _described_in_file(mask: str) -> str:
    text = (shipped("sql") / "masks" / f"{mask}.sql").read_text(encoding="utf-8")
    return " ".join(re.findall(r"^-- (.*)", text, re.MULTILINE))


def _first_lines(error: duckdb.Error) -> str:
    """DuckDB's message without its excerpt of the query, which the user did not write."""
    return str(error).partition("\n\nLINE")[0].strip()
