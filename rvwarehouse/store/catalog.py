"""What a connection can name: relations, their columns, and functions, with their comments."""

import polars as pl

from rvwarehouse.errors import UnknownNameError
from rvwarehouse.store.session import Session

_PUBLIC = "not internal and schema_name != 'internal'"
_NAME = """
    concat_ws('.',
        case when database_name not in (current_database(), 'temp') then database_name end,
        nullif(schema_name, 'main'),
        {})
"""


def relations(session: Session) -> pl.DataFrame:
    """The public views and table macros, and the analyst's own tables."""
    return session.frame(f"""
        select {_NAME.format("name")} as name, comment
        from (
            select database_name, schema_name, internal, view_name as name, comment
            from duckdb_views()
            union all
            select database_name, schema_name, internal, table_name, comment
            from duckdb_tables()
            union all
            select database_name, schema_name, internal, function_name, comment
            from duckdb_functions() where function_type = 'table_macro'
        )
        where {_PUBLIC}
        order by all
    """)


def columns(session: Session) -> pl.DataFrame:
    return session.frame(f"""
        select {_NAME.format("table_name")} as relation, column_name as name,
            lower(data_type) as type, comment
        from duckdb_columns()
        where {_PUBLIC} and column_name is not null
        order by relation, column_index
    """)


def functions(session: Session) -> pl.DataFrame:
    """DuckDB's own too, which have no `parameters` here."""
    return session.frame("""
        select function_name as name, min(coalesce(comment, description)) as comment,
            any_value(parameters) filter (not internal and function_type like '%macro')
                as parameters
        from duckdb_functions()
        where schema_name = 'main' and regexp_full_match(function_name, '[a-z]\\w*')
        group by name
        order by name
    """)


def describe(session: Session, name: str) -> pl.DataFrame:
    """The columns of a relation, or a macro's call."""
    wanted, known = name.replace('"', "").lower(), columns(session)
    if len(found := known.filter(pl.col("relation").str.to_lowercase() == wanted)):
        return found.drop("relation")
    macros = functions(session).drop_nulls("parameters")
    if len(found := macros.filter(pl.col("name").str.to_lowercase() == wanted)):
        call = pl.format("{}({})", "name", pl.col("parameters").list.join(", "))
        return found.select(call.alias("name"), "comment")
    raise UnknownNameError.among("relation or macro", name, [*known["relation"], *macros["name"]])
