"""Single-variant meta-analysis."""

from collections.abc import Iterator

import polars as pl

from rvwarehouse.analysis.requests import SingleRequest, several
from rvwarehouse.store import candidates, lookup, studies
from rvwarehouse.store.session import Session

_QUERY = """
    select trait, variant, n, af, maf, mac, u, v, beta, se, p, mlog10p, direction
    from internal.meta_analysis($studies)
    join internal.sites using (variant_id)
    where trait = $trait {selected}
    order by variant_id >> 16, variant
"""


def single(session: Session, request: SingleRequest) -> Iterator[pl.DataFrame]:
    """A frame of rows for each trait."""
    with session.branch(**request.qc_limits()) as branch:
        traits = studies.by_trait(branch, several(request.trait), several(request.study))
        selected = _selected(branch, request)
        condition = "" if selected is None else "and variant_id in (from selected)"
        tables = {} if selected is None else {"selected": selected.select("variant_id")}
        for trait, members in traits.items():
            yield branch.frame(
                _QUERY.format(selected=condition),
                trait=trait,
                studies=[study.name for study in members],
                **tables,
            )


def _selected(session: Session, request: SingleRequest) -> pl.DataFrame | None:
    if request.variants is not None:
        return lookup.known_variants(session, lookup.with_files_read(several(request.variants)))
    if request.region is not None:
        ranges = (lookup.region(session, text) for text in several(request.region))
        return pl.concat(candidates.sites_between(session, *keys) for keys in ranges)
    if request.gene is not None:
        return candidates.sites_of_genes(session, lookup.genes(session, several(request.gene)))
    return None
