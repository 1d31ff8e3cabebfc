"""Single-variant meta-analysis."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from rvwarehouse.analysis import binary_single
from rvwarehouse.analysis.conditional import conditioning, stepwise
from rvwarehouse.analysis.conditional.single_scores import conditional_scores
from rvwarehouse.analysis.notes import join_notes
from rvwarehouse.analysis.requests import SingleRequest, several
from rvwarehouse.analysis.results import UNCONDITIONAL, conform, with_p_values
from rvwarehouse.formats.consequences import SEVERITY
from rvwarehouse.stats.tails.normal import normal_log_p
from rvwarehouse.store import studies
from rvwarehouse.store.fetch import candidates, lookup
from rvwarehouse.store.fetch.case_counts import is_binary
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

_QUERY = """
    select variant_id, trait, variant, n, af, maf, mac, u, v, beta, se, p, mlog10p, direction
    from internal.meta_analysis($studies)
    join internal.sites using (variant_id)
    where trait = $trait {selected}
    order by variant_id >> 16, variant
"""
# Overlapping genes are listed with the most severe consequence first.
_LABELS = """
    select variant, rsid, gene, consequence
    from (select variant, rsid from variants semi join listed using (variant))
    left join (
        select variant,
            string_agg(gene, ',' order by severity, gene) as gene,
            case when count(consequence) > 0 then
                string_agg(coalesce(consequence, '.'), ',' order by severity, gene)
            end as consequence
        from (
            select variant, gene, consequence, list_position($terms, consequence) as severity
            from annotations semi join listed using (variant)
        )
        group by variant
    ) using (variant)
"""
_AUTO_ABOVE_MAF = 0.05
_APPENDED = {"condition": pl.String, **dict.fromkeys(UNCONDITIONAL, pl.Float64), "note": pl.String}


def single(session: Session, request: SingleRequest) -> Iterator[pl.DataFrame]:
    """A frame of rows for each trait."""
    with session.branch(**request.qc_limits()) as branch:
        traits = studies.by_trait(branch, several(request.trait), several(request.study))
        selected, given = _selected(branch, request), conditioning.named(branch, request)
        for members in traits.values():
            rows = meta_analysis(branch, members, selected, request.spa)
            if several(request.condition):
                rows = _conditioned(branch, members, rows, given, request)
            rows = _finished(rows, request, binary=any(map(is_binary, traits.values())))
            labels = branch.frame(_LABELS, listed=rows.select("variant"), terms=list(SEVERITY))
            yield rows.join(labels, on="variant", how="left", maintain_order="left")


def _finished(rows: pl.DataFrame, request: SingleRequest, *, binary: bool) -> pl.DataFrame:
    """All traits of a run have the same columns."""
    if not binary:
        return rows.drop("variant_id")
    if "p_method" not in rows:
        rows = rows.with_columns(p_method=pl.when(pl.col("v") > 0).then(pl.lit("normal")))
    if notes := [name for name in ("note", "binary_note") if name in rows]:
        rows = rows.with_columns(note=join_notes(*notes))
    usual = rows.select(pl.selectors.by_index(range(1, rows.columns.index("direction") + 1))).schema
    appended: dict[str, Any] = _APPENDED if several(request.condition) else {}
    return conform(rows, pl.Schema({**usual, **appended, **binary_single.COLUMNS}))


def _selected(session: Session, request: SingleRequest) -> pl.DataFrame | None:
    if request.variants is not None:
        return lookup.known_variants(session, lookup.with_files_read(several(request.variants)))
    if request.region is not None:
        ranges = (lookup.region(session, text) for text in several(request.region))
        return pl.concat(candidates.sites_between(session, *keys) for keys in ranges)
    if request.gene is not None:
        return candidates.sites_of_genes(session, lookup.genes(session, several(request.gene)))
    return None


def meta_analysis(
    session: Session, members: Sequence[Study], selected: pl.DataFrame | None, spa: str = "auto"
) -> pl.DataFrame:
    condition = "" if selected is None else "and variant_id in (from selected)"
    tables = {} if selected is None else {"selected": selected.select("variant_id")}
    rows = session.frame(
        _QUERY.format(selected=condition),
        trait=members[0].trait,
        studies=[study.name for study in members],
        **tables,
    )
    if is_binary(members):
        return binary_single.described(session, members, rows, spa, conditioned=False)
    return rows


def _conditioned(
    session: Session,
    members: Sequence[Study],
    rows: pl.DataFrame,
    named: pl.DataFrame | None,
    request: SingleRequest,
) -> pl.DataFrame:
    """A `group` is here a stretch of variants that share their conditioning variants."""
    schema = pl.Schema([*rows.schema.items(), *_APPENDED.items()])
    if named is None:
        rows = rows.with_columns(group=stepwise.stretch_number(request.condition_window))
        anchors = rows.select("group", "variant_id", floor=_AUTO_ABOVE_MAF)
        given = stepwise.pick(session, members, anchors, request)
    else:
        rows = rows.with_columns(group=pl.lit(0, pl.UInt32))
        given = conditioning.for_each(rows.head(1), named)
    results = [schema.to_frame()]
    for part in conditioning.parts(session, members, rows["group"].unique(), given, request):
        own = rows.filter(pl.col("group").is_in(part.groups))
        labelled = own.select("variant_id", "group", "trait", "variant").join(
            conditioning.spelled(given), on="group", how="left"
        )
        if part.studies:
            if len(part.studies) < len(members):
                own = own.select("variant_id", "group").join(
                    meta_analysis(session, part.studies, own, request.spa), on="variant_id"
                )
            adjusted = _adjusted(session, members, part.studies, own, given, request)
            labelled = labelled.join(adjusted, on="variant_id", how="left")
        note = join_notes(pl.lit(part.note, pl.String), "note")
        results.append(conform(labelled, schema).with_columns(note=note))
    return rows.select("variant_id").join(
        pl.concat(results), on="variant_id", maintain_order="left"
    )


def _adjusted(
    session: Session,
    roster: Sequence[Study],
    pooled: Sequence[Study],
    rows: pl.DataFrame,
    given: pl.DataFrame,
    request: SingleRequest,
) -> pl.DataFrame:
    scores = conditional_scores(session, pooled, rows.select("variant_id", "group"), given, request)
    after = rows.join(scores, on="variant_id", how="left", suffix="_after")
    u, v = pl.coalesce("u_after", "u"), pl.coalesce("v_after", "v")
    informed = pl.when(v > 0).then(v)
    # A stretch with no conditioning variant keeps its p.
    log_p = pl.Series(normal_log_p(after["z"].to_numpy()), nan_to_null=True)
    kept = pl.when(pl.col("u_after").is_null()).then(pl.col("mlog10p") * -math.log(10))
    after = after.select(
        "variant_id", "n", "af", "maf", "mac", "note", u=u, v=v, log_p=kept.otherwise(log_p),
        beta=u / informed, se=1 / informed.sqrt(),
        direction=pl.concat_str(_sign(study, pooled) for study in roster),
        **{f"{name}_unconditional": name for name in ("p", "mlog10p", "beta")},
    )  # fmt: skip
    if is_binary(pooled):
        return binary_single.described(session, pooled, after, request.spa, conditioned=True)
    return with_p_values(after)


def _sign(study: Study, pooled: Sequence[Study]) -> pl.Expr:
    """A study that is left out keeps its place in `direction`, and a failure of QC its mark."""
    if study not in pooled:
        return pl.lit("?")
    before, after = (
        pl.col(name).str.slice(pooled.index(study), 1) for name in ("direction", "direction_after")
    )
    return pl.when(before == "!").then(before).otherwise(pl.coalesce(after, before))
