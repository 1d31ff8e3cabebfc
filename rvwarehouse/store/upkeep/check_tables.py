"""Whether the tables can be read, their keys hold, and they have the rows that were loaded."""

from collections.abc import Iterator

import duckdb

from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name, shipped_sql
from rvwarehouse.wording import counted

# No table declares its keys, since the indexes would outweigh the data.
_UNIQUE = (
    ("settings", "name"),
    ("contigs", "contig_id"),
    ("sites", "variant_id"),
    ("sites", "variant"),
    ("studies", "study_id"),
    ("studies", "study, trait"),
    ("study_contigs", "study_id, contig_id"),
    ("scores", "study_id, variant_id"),
    ("cov_sets", "cov_id"),
    ("cov_variants", "cov_id, variant_id"),
    ("cov_variants", "cov_id, slot"),
    ("cov_blocks", "cov_id, block, variant_id"),
    ("annotation_sources", "source_id"),
    ("masks", "mask"),
    ("runs", "run_id"),
    ("runs", "run"),
)
# A table, its key, and the tables that refer to it by that key.
_REFERENCES = (
    ("sites", "variant_id", "scores cov_variants rsids consequences variant_genes listed_variants"),
    ("studies", "study_id", "scores score_files study_contigs rsids"),
    ("cov_sets", "cov_id", "studies cov_files cov_variants"),
    ("cov_variants", "cov_id, variant_id", "cov_pairs cov_blocks"),
    ("annotation_sources", "source_id", "annotation_columns source_genes consequences rsids"),
    ("masks", "mask", "mask_files listed_genes listed_variants"),
    ("runs", "run_id", "run_inputs"),
)


def unreadable(session: Session) -> Iterator[str]:
    """DuckDB verifies a page's checksum when it reads the page, so every column is read."""
    for table in _tables(session):
        try:
            session.rows(f"select bit_xor(hash(columns(*))) from internal.{quote_name(table)}")
        except (duckdb.OutOfMemoryException, duckdb.InterruptException):
            raise
        except duckdb.Error as error:  # a failed checksum has no class of its own
            yield f"internal.{table} cannot be read: {error}"


def broken_keys(session: Session) -> Iterator[str]:
    for table, key in _UNIQUE:
        if surplus := _repeats(session, f"internal.{table}", key):
            yield f"internal.{table} has {counted(surplus, 'row')} with a repeated key ({key})."
    # Set by set, as the keys of all the pairs may not fit in memory.
    for cov_id in session.column("select distinct cov_id from internal.cov_sets order by all"):
        pairs = f"internal.cov_pairs where cov_id = {cov_id:d}"
        if surplus := _repeats(session, pairs, "variant_id, gap"):
            yield f"internal.cov_pairs has {counted(surplus, 'row')} with a repeated key."
    for parent, key, children in _REFERENCES:
        for child in children.split():
            if orphans := session.value(
                f"select count(*) from internal.{child} anti join internal.{parent} "
                f"using ({key}) where {key.partition(',')[0]} is not null"
            ):
                yield (
                    f"internal.{child} has {counted(orphans, 'row')} whose key ({key}) "
                    f"is not in internal.{parent}."
                )


def impossible_values(session: Session) -> Iterator[str]:
    for table, fault, rows in session.rows(shipped_sql("checking/values")):
        if rows:
            yield f"internal.{table} has {counted(rows, 'row')} with {fault}."


def wrong_counts(session: Session) -> Iterator[str]:
    for owner, noun, held, recorded in (
        *session.rows(shipped_sql("checking/counts")),
        *_own_tables(session),
    ):
        if held != recorded:
            yield f"{owner} has {counted(held, noun)}, but its record says {recorded:,}."


def _own_tables(session: Session) -> Iterator[tuple[str, str, int, int]]:
    """The counts of sources and runs, each of which has a table to itself."""
    tables = _tables(session)

    def count(what: str, table: str) -> int:
        query = f"select count({what}) from internal.{quote_name(table)}"
        return int(session.value(query)) if table in tables else 0

    for source, key, recorded in session.rows(
        "select source, source_id, n_variants from internal.annotation_sources order by all"
    ):
        held = count("distinct variant_id", f"source_{key}_rows")
        yield f"Annotation source '{source}'", "variant", held, recorded
    for run, key, recorded in session.rows("select run, run_id, n_rows from internal.runs"):
        yield f"Run '{run}'", "row", count("*", f"run_{key}"), recorded


def _repeats(session: Session, rows: str, key: str) -> int:
    every, distinct = f"select count(*) from {rows}", f"select distinct {key} from {rows}"
    return int(session.value(f"select ({every}) - count(*) from ({distinct})"))


def _tables(session: Session) -> list[str]:
    return session.column(
        "select table_name from duckdb_tables() where database_name = current_database() "
        "and schema_name = 'internal' order by table_name"
    )
