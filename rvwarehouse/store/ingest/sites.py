"""Variants' integer keys, and the one spelling that the warehouse gives each variant."""

import polars as pl
from duckdb import ColumnExpression, ConstantExpression

from rvwarehouse.errors import WarehouseError
from rvwarehouse.formats.variants import ALLELE_COLUMNS, allele_key, variant_name
from rvwarehouse.store.session import Session

# variant_id = contig_id << 48 | pos << 16 | serial
CONTIG_SHIFT = 48
_SERIALS = 1 << 16
_POSITIONS = 1 << 32
_MAX_CONTIG_ID = (1 << 15) - 1
# Fixed keys keep the human chromosomes in order, whichever is loaded first.
_HUMAN = {chrom: rank for rank, chrom in enumerate([*map(str, range(1, 23)), "X", "Y", "MT"], 1)}


def contig_ids(session: Session) -> dict[str, int]:
    return _HUMAN | dict(session.stable_rows("select chrom, contig_id from internal.contigs"))


def key_range(session: Session, chrom: str, start: int, end: int | None) -> tuple[int, int]:
    """The least and greatest key that a variant in the region can have."""
    base, last = contig_ids(session)[chrom] * _POSITIONS, _POSITIONS - 1
    end = last if end is None else min(end, last)
    return (base + min(start, last)) * _SERIALS, (base + end + 1) * _SERIALS - 1


def locus_of(variant_id: pl.Expr) -> pl.Expr:
    """Sorts by chromosome and position."""
    return variant_id // _SERIALS


def contig_of(variant_id: pl.Expr) -> pl.Expr:
    return locus_of(variant_id) // _POSITIONS


def position_of(variant_id: pl.Expr) -> pl.Expr:
    return locus_of(variant_id) % _POSITIONS


def keys_of_loci(first: int, last: int) -> tuple[int, int]:
    """The range of keys in a range of `locus_of`."""
    return first * _SERIALS, (last + 1) * _SERIALS - 1


def studied(session: Session) -> pl.DataFrame:
    """The key and alleles of every variant that some study has, in genome order."""
    return session.frame(
        "select variant_id, chrom, pos::bigint as pos, ref, alt, contested "
        "from internal.sites semi join internal.scores using (variant_id) order by variant_id"
    )


def find(session: Session, variants: pl.DataFrame) -> pl.DataFrame:
    """Add `variant_id` and the warehouse's spelling `variant`, null for an unknown variant."""
    keyed = _with_identity(variants, contig_ids(session))
    return _join(keyed, _sites_at(session, keyed)).drop("locus", "allele_key")


def register(session: Session, variants: pl.DataFrame) -> pl.DataFrame:
    """Add `variant_id`, giving one to each variant that is new."""
    keyed = _with_identity(variants, _register_contigs(session, variants["chrom"]))
    known = _sites_at(session, keyed)
    found = _join(keyed, known)
    if not found["variant_id"].has_nulls():
        return found.drop("locus", "allele_key", "variant")
    used = known.group_by("locus").len("used")
    new = (
        found.select("locus", "allele_key", "variant_id", *ALLELE_COLUMNS)
        .filter(pl.col("variant_id").is_null())
        .sort("locus", "allele_key", "ref")
        .unique(["locus", "allele_key"], keep="first", maintain_order=True)
        .join(used, on="locus", how="left", maintain_order="left")
        .with_columns(serial=pl.col("used").fill_null(0) + pl.int_range(pl.len()).over("locus"))
        .with_columns(variant_name(), variant_id=pl.col("locus") * _SERIALS + pl.col("serial"))
    )
    if (new["serial"] >= _SERIALS).any():
        raise WarehouseError(f"A position cannot hold more than {_SERIALS:,} variants.")
    added = new.select("variant_id", "variant", *ALLELE_COLUMNS, contested=False)
    session.append("sites", added)
    everything = pl.concat([known, new.select(known.columns)])
    return _join(keyed, everything).drop("locus", "allele_key", "variant")


def mark_contested(session: Session, first_study_id: int) -> None:
    session.run(
        """
        update internal.sites set contested = true
        where not contested and variant_id in (
            select variant_id from internal.study_scores where study_id >= $first and swapped
        )
        """,
        first=first_study_id,
    )


def respell(session: Session) -> dict[str, str]:
    """Give contested variants the spelling that the studies now call for. Returns old to new."""
    if not session.value("select bool_or(contested) from internal.sites"):
        return {}
    renamed = session.frame(
        """
        select variant_id, variant as old, concat_ws(':', chrom, pos, alt, ref) as new
        from internal.sites
        join internal.chosen_spellings using (variant_id)
        where ref_after_alt != (ref > alt)
        order by variant_id
        """
    )
    session.run(
        """
        update internal.sites set variant = renamed.new, ref = sites.alt, alt = sites.ref
        from renamed where renamed.variant_id = sites.variant_id
        """,
        renamed=renamed,
    )
    session.run(
        """
        update internal.variant_genes set variant = renamed.new
        from renamed where renamed.variant_id = variant_genes.variant_id
        """,
        renamed=renamed,
    )
    return dict(renamed.select("old", "new").iter_rows())


def _register_contigs(session: Session, chroms: pl.Series) -> dict[str, int]:
    ids = contig_ids(session)
    for chrom in sorted(set(chroms.unique()) - set(ids)):
        ids[chrom] = max(ids.values()) + 1
        if ids[chrom] > _MAX_CONTIG_ID:
            raise WarehouseError(f"A warehouse cannot hold more than {_MAX_CONTIG_ID:,} contigs.")
        session.insert("contigs", contig_id=ids[chrom], chrom=chrom)
    return ids


def _with_identity(variants: pl.DataFrame, contigs: dict[str, int]) -> pl.DataFrame:
    contig = pl.col("chrom").replace_strict(contigs, default=None, return_dtype=pl.Int64)
    return variants.with_columns(allele_key(), locus=contig * _POSITIONS + pl.col("pos"))


def _sites_at(session: Session, keyed: pl.DataFrame) -> pl.DataFrame:
    """Built as a relation: a frame given to a query is held until the transaction ends."""
    first, last = keyed.select(first=pl.min("locus"), last=pl.max("locus")).fill_null(0).row(0)
    in_range = ColumnExpression("variant_id").between(
        *map(ConstantExpression, keys_of_loci(first, last))
    )
    loci = session.connection.from_arrow(keyed.select(wanted="locus").to_arrow())
    sites = pl.DataFrame(
        session.connection.table("internal.sites")
        .filter(in_range)
        .project("variant_id, variant, variant_id >> 16 as locus, ref, alt")
        .join(loci, "locus = wanted", how="semi")
        .to_arrow_table()
    )
    return sites.select("locus", allele_key(), "variant_id", "variant")


def _join(keyed: pl.DataFrame, sites: pl.DataFrame) -> pl.DataFrame:
    return keyed.join(sites, on=["locus", "allele_key"], how="left", maintain_order="left")
