"""What a run reads, as the warehouse holds it now."""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path

from rvwarehouse.errors import RvwError
from rvwarehouse.formats.checksums import sha256_of
from rvwarehouse.formats.lists import read_items
from rvwarehouse.paths import is_file
from rvwarehouse.store import views
from rvwarehouse.store.annotations import source_views
from rvwarehouse.store.fetch import candidates, lookup
from rvwarehouse.store.runs import Input
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name

# A sum of digests does not depend on the order of rows. The alleles of a single-base variant are
# sorted, because loading a study of any trait can exchange them.
_MEMBERS_CHECKSUM = """
    select md5(coalesce(sum(md5_number_lower(
        concat_ws(chr(9), trait, gene, either_way, weight::float)
    )), 0)::varchar)
    from (
        select *, case
            when variant like '%:_:_' and variant[-3] > variant[-1]
            then variant[:-4] || reverse(variant[-3:])
            else variant
        end as either_way
        from masks.{view}
        where trait is null or list_contains($traits::varchar[], trait)
    )
"""


def qc_limits(session: Session) -> dict[str, float]:
    return session.frame("from internal.qc_limits").row(0, named=True)


def of_studies(session: Session, traits: Sequence[str], names: Sequence[str]) -> list[Input]:
    """The named studies of these traits, or with no names all of them."""
    wanted = {name.casefold() for name in names}
    rows = session.rows(
        """
        select
            study, trait, concat_ws(', ', trait_type, 'n=' || n, 'absent=' || absent),
            coalesce(list(sha256 order by kind desc, sha256) filter (path is not null), []),
            coalesce(list(path order by kind desc, sha256) filter (path is not null), []),
        from internal.studies left join (
            select study_id, 'score' as kind, path, sha256 from internal.score_files
            union all
            select study_id, 'cov', path, sha256
            from internal.studies join internal.cov_files using (cov_id)
        ) using (study_id)
        where list_contains($traits::varchar[], trait)
        group by all
        order by trait, study
        """,
        traits=list(traits),
    )
    return [
        Input("study", study, trait, loaded_as, tuple(checksums), tuple(paths))
        for study, trait, loaded_as, checksums, paths in rows
        if not wanted or study.casefold() in wanted
    ]


def of_masks(session: Session, names: Sequence[str], traits: Sequence[str]) -> list[Input]:
    """Those of the masks that exist, and the masks that they read, with checksums of members."""
    queries = {mask: views.built_in_query(mask) for mask in views.BUILT_IN_MASKS}
    queries |= dict(session.rows("select mask, query from internal.masks"))
    files = dict(
        session.rows("select mask, list(path order by path) from internal.mask_files group by mask")
    )
    used = [mask for name in names for mask in queries if mask.casefold() == name.casefold()]
    for reader in used:  # grows as it goes
        used += [mask for mask in queries if mask not in used and _reads(queries[reader], mask)]
    inputs = []
    for mask in used:
        checksum = session.value(
            _MEMBERS_CHECKSUM.format(view=quote_name(mask)), traits=list(traits)
        )
        paths = tuple(files.get(mask, ()))
        inputs.append(Input("mask", mask, None, queries[mask], (checksum,), paths))
    return inputs


def of_sources(
    session: Session, masks: Sequence[Input], *, for_genes: bool, columns: Sequence[str] = ()
) -> list[Input]:
    """The sources whose consequences or columns the masks read.

    `for_genes` adds all with genes, and `columns` those that give them.
    """
    text = "\n".join(mask.definition or "" for mask in masks).lower()
    annotated = bool(re.search(r"\b((variant_|transcript_)?annotations|annotation_core)\b", text))
    owners = {
        source
        for column, source in source_views.owners(session).items()
        if column.lower() in columns
        or (annotated and re.search(rf"(?<!\w){re.escape(column.lower())}(?!\w)", text))
    }
    rows = session.rows(
        """
        select source, release, checksums, paths, transcripts, has_genes, source_id in (
            select source_id from internal.consequences
            where coalesce(consequence, label, loftee) is not null
        )
        from internal.annotation_sources
        order by priority
        """
    )
    inputs, ranked = [], []
    for source, release, checksums, paths, transcripts, has_genes, has_consequences in rows:
        if source in owners or (annotated and has_consequences) or (for_genes and has_genes):
            narrowed = None if transcripts == "all" else f"{transcripts} transcripts"
            loaded_as = ", ".join(filter(None, [release, narrowed])) or None
            inputs.append(
                Input("annotation source", source, None, loaded_as, tuple(checksums), tuple(paths))
            )
        if annotated and has_consequences:
            ranked.append(source)
    # By pairs, so that a source added later does not count as a change of order.
    pairs = (f"{a} before {b}" for a, b in combinations(ranked, 2))
    return inputs + [Input("source order", pair) for pair in pairs]


def of_files(typed: Iterable[str]) -> list[Input]:
    """Those of the names that are files, each with the variants that it lists."""
    return [
        Input(
            "file",
            name,
            definition=" ".join(item for _, item in read_items(Path(name))),
            checksums=(sha256_of(Path(name)),),
        )
        for name in dict.fromkeys(typed)
        if is_file(name)
    ]


def of_gene_sets(path: Path) -> Input:
    return Input("gene sets", str(path), checksums=(sha256_of(path),))


def of_rsids(session: Session, typed: Mapping[str, Sequence[str]]) -> list[Input]:
    """For each option that gives rsIDs, the variants that they stand for."""
    inputs = []
    for option, names in typed.items():
        rsids = sorted({name.lower() for name in names if re.fullmatch(r"(?i)rs\d+", name)})
        if rsids:
            found = []
            with suppress(RvwError):  # an rsID that has come to name several variants
                found = lookup.variants(session, rsids).select("typed", "variant").rows()
            meaning = " ".join(f"{rsid}={variant or 'unknown'}" for rsid, variant in found)
            inputs.append(Input("selection", option, definition=meaning))
    return inputs


def of_genes(session: Session, typed: Sequence[str]) -> Input:
    """A checksum of the variants that annotations and masks place in these genes."""
    keys = []
    with suppress(RvwError):  # a gene that is no longer known
        sites = candidates.sites_of_genes(session, lookup.genes(session, typed))
        keys = sites["variant_id"].unique().sort().to_list()
    return Input("selection", "gene", checksums=(hashlib.sha256(str(keys).encode()).hexdigest(),))


def _reads(query: str, mask: str) -> bool:
    return bool(re.search(rf'(?i)\bmasks"?\s*\.\s*"?{re.escape(mask)}(?!\w)', query))
