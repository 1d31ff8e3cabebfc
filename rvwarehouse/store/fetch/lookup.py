"""Find the genes, regions and variants that a user names."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError, UnknownNameError, UsageError
from rvwarehouse.formats.lists import read_items
from rvwarehouse.formats.regions import parse_region
from rvwarehouse.formats.variants import parse_variants
from rvwarehouse.paths import is_file
from rvwarehouse.store import names
from rvwarehouse.store.ingest import sites
from rvwarehouse.store.session import Session

_RSID = r"^(?i)rs\d+$"


def genes(session: Session, typed: Sequence[str]) -> list[str]:
    """Each gene's name in the warehouse, found by symbol or Ensembl ID."""
    exact = session.column(
        "select distinct gene from internal.variant_genes where gene in (select unnest($genes))",
        genes=list(typed),
    )
    if len(exact) == len(set(typed)):
        return list(dict.fromkeys(typed))
    known = require_genes(session)
    by_id = _symbols_by_id(session)
    symbols = (
        name if name in known else by_id.get(name.upper().partition(".")[0], name) for name in typed
    )
    return names.resolve("gene", symbols, known)


def gene_names(session: Session) -> dict[str, str]:
    """Each gene's name in the warehouse, by its upper-case symbol and its unversioned ID."""
    return _symbols_by_id(session) | {gene.upper(): gene for gene in sorted(require_genes(session))}


def _symbols_by_id(session: Session) -> dict[str, str]:
    return dict(
        session.rows(
            "select split_part(upper(gene_id), '.', 1), min(gene) from internal.consequences "
            "where gene_id is not null group by all"
        )
    )


def require_genes(session: Session) -> set[str]:
    """Every gene that an annotation or a mask names. That there is none is an error."""
    known = session.column(
        "select gene from mask_variants union select gene from internal.variant_genes"
    )
    if not known:
        raise UnknownNameError(
            "The warehouse knows no genes yet. Load them with `rvw annotate`, "
            "or with `rvw mask add NAME --group-file FILE`."
        )
    return set(known)


def region(session: Session, text: str) -> tuple[int, int]:
    """The range of variant keys in `chrom`, `chrom:pos` or `chrom:start-end`, ends included."""
    asked = parse_region(text)
    names.resolve_one("chromosome", asked.chrom, sites.contig_ids(session))
    return sites.key_range(session, asked.chrom, asked.start, asked.end)


def with_files_read(typed: Sequence[str]) -> list[str]:
    """The names, where that of a file stands for the names in it."""
    expanded = []
    for text in typed:
        if is_file(text):
            items = read_items(Path(text))
            bad = _first_misspelled(pl.Series([item for _, item in items], dtype=pl.String))
            if bad is not None:
                raise InputError(text, f"'{items[bad][1]}' is no variant or rsID", items[bad][0])
            expanded += [item for _, item in items]
        else:
            expanded.append(text)
    return expanded


def _first_misspelled(texts: pl.Series) -> int | None:
    bad = (parse_variants(texts)["pos"].is_null() & ~texts.str.contains(_RSID)).arg_true()
    return bad[0] if len(bad) else None


def variants(session: Session, typed: Sequence[str | None] | pl.Series) -> pl.DataFrame:
    """One row a name, in order: `typed`, and `variant_id` and `variant` where it is known.

    A name is a variant in any usual spelling, or an rsID.
    """
    texts = pl.Series("typed", typed, pl.String).str.strip_chars()
    parsed = parse_variants(texts).with_columns(texts)
    is_rsid = texts.str.contains(_RSID)
    for text in texts.filter(parsed["pos"].is_null() & ~is_rsid).head(1):
        raise UsageError(
            f"'{text}' is no variant, rsID or file. Write a variant as 19:45412079:C:T."
        )
    found = sites.find(session, parsed).select("typed", "variant_id", "variant")
    if not is_rsid.any():
        return found
    by_rsid = _by_rsid(session, texts.filter(is_rsid))
    return found.update(by_rsid, on="typed", maintain_order="left")


def known_variants(session: Session, typed: Sequence[str]) -> pl.DataFrame:
    """As `variants`, where a name that no study has is an error."""
    found = variants(session, typed)
    studied = session.column(
        "select distinct variant_id from internal.scores semi join found using (variant_id)",
        found=found,
    )
    unknown = found.filter(~pl.col("variant_id").is_in(studied).fill_null(False))["typed"]
    if len(unknown):
        more = f" and {len(unknown) - 5} more" if len(unknown) > 5 else ""
        raise UnknownNameError(
            f"No study has the variant {', '.join(map(str, unknown.head(5)))}{more}. "
            "Check the genome build; rsIDs come from `rvw annotate`."
        )
    return found


def _by_rsid(session: Session, rsids: pl.Series) -> pl.DataFrame:
    found = session.frame(
        """
        select distinct typed, variant_id, variant
        from wanted
        join internal.rsids on lower(rsid) = lower(typed)
        join internal.sites using (variant_id)
        semi join internal.scores using (variant_id)
        order by variant_id
        """,
        wanted=rsids.to_frame(),
    )
    for text in found.filter(pl.col("typed").is_duplicated())["typed"].head(1):
        alleles = ", ".join(found.filter(typed=text)["variant"])
        raise UsageError(f"{text} names several variants: {alleles}. Give one of those.")
    return found
