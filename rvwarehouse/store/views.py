"""Install the views and macros of `sql/`, and the views that depend on what is loaded."""

import hashlib
from functools import cache

from rvwarehouse.store.annotations import source_views
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name, quote_text, shipped_sql

BUILT_IN_MASKS = ("lof", "nonsynonymous", "missense", "synonymous")
DEFAULT_MASKS = ("lof", "nonsynonymous")

# In order of dependence. DuckDB 1.4 cannot read if(), or a WITH inside a macro, as 2.0 stores them.
_BELOW_MASK_VARIANTS = (
    "normal_mlog10p",
    "internal/qc_limits",
    "internal/study_scores",
    "internal/binary_scores",
    "internal/chosen_studies",
    "internal/pooled_scores",
    "internal/study_signs",
    "internal/meta_analysis",
    "internal/chosen_spellings",
    "internal/spellings",
    "internal/is_member",
    "internal/is_lof_term",
    "internal/annotation_core",
    "internal/variant_core",
    "studies",
    "variants",
    "scores",
    "covariances",
    "meta_variants",
    "rare_variants",
    "low_frequency_variants",
    *(f"masks/{mask}" for mask in BUILT_IN_MASKS),
)
_ABOVE_MASK_VARIANTS = ("internal/group_candidates", "group_variants", "runs")


@cache
def fingerprint() -> str:
    """Changes whenever a shipped view or macro does."""
    text = "".join(map(shipped_sql, (*_BELOW_MASK_VARIANTS, *_ABOVE_MASK_VARIANTS, "results")))
    text += "".join(source_views.sample_queries().values())
    return hashlib.sha256(text.encode()).hexdigest()


def install(session: Session) -> None:
    for name in _BELOW_MASK_VARIANTS:
        session.run(shipped_sql(name))
    rebuild_annotations(session)
    rebuild_mask_variants(session)
    for name in _ABOVE_MASK_VARIANTS:
        session.run(shipped_sql(name))
    rebuild_results(session)


def built_in_query(mask: str) -> str:
    """The SELECT of a built-in mask."""
    return shipped_sql(f"masks/{mask}").partition(f"masks.{mask} as\n")[2].rstrip(";\n")


def column_names(session: Session, relation: str) -> list[str]:
    return session.column(f"describe {relation}")


def rebuild_mask_variants(session: Session) -> None:
    masks = [*BUILT_IN_MASKS, *session.column("select mask from internal.masks order by mask")]
    selects = (
        f"select {quote_text(mask)} as mask, trait, gene, variant, weight "
        f"from masks.{quote_name(mask)}"
        for mask in masks
    )
    session.run(f"create or replace view mask_variants as {' union all '.join(selects)}")


def rebuild_results(session: Session) -> None:
    runs = session.rows("select run, run_id from internal.runs order by run_id")
    selects = (f"select {quote_text(run)} as run, * from internal.run_{n:d}" for run, n in runs)
    session.run(" union all by name ".join([shipped_sql("results").rstrip(";\n"), *selects]))


def rebuild_annotations(session: Session) -> None:
    for view, query in source_views.queries(session).items():
        session.run(f"create or replace view {view} as {query}")
