"""`--combine`: one p-value a gene, by ACAT over its masks, cutoffs, weights and tests."""

import polars as pl

from rvwarehouse.analysis.binary import SADDLEPOINT
from rvwarehouse.analysis.grouping.group_limits import TOO_LARGE
from rvwarehouse.analysis.notes import SEPARATOR, join_notes
from rvwarehouse.analysis.results import CASE_COUNTS
from rvwarehouse.stats.tails.cauchy import cauchy_log_p

_LOGS = ("log_p", "log_p_unconditional")
_TOP = ("top_variant", "log_p_top", "log_p_top_unconditional")


def combine(rows: pl.DataFrame) -> pl.DataFrame:
    """The sizes are those of the gene's largest group. The note names the best result."""
    present = set(rows.columns)
    keys = [name for name in ("gene", "study", "left_out") if name in present]
    logs = [name for name in _LOGS if name in present]
    tested = pl.col("log_p").is_not_null()
    refused = pl.col("note").str.contains(TOO_LARGE, literal=True)
    label = pl.concat_str(
        "test", "mask", pl.format("MAF {}", "max_maf"), "weights", separator=", ", ignore_nulls=True
    )
    summary = pl.format("best of {}: {}", tested.sum(), label.get(pl.col("log_p").arg_min()))
    top = pl.col(*_TOP).get(pl.col(_TOP[-1]).arg_min())
    genes = rows.group_by(keys, maintain_order=True).agg(
        *logs,
        *(pl.max(name) for name in ("n_variants", "n_studies", "n", "mac") if name in present),
        *(pl.col(name).get(pl.col("mac").arg_max()) for name in CASE_COUNTS if name in present),
        *([top] if "top_variant" in present else []),
        *([_distinct(pl.col("condition"), ",")] if "condition" in present else []),
        _distinct(pl.col("note").filter(tested | refused | ~tested.any()), SEPARATOR),
        summary=summary,
        corrected=pl.col("p_method").str.contains(SADDLEPOINT).any(),
    )
    method = pl.when("corrected").then(pl.lit(f"cauchy+{SADDLEPOINT}")).otherwise(pl.lit("cauchy"))
    return genes.with_columns(
        *(_combined(genes[name]) for name in logs),
        test=pl.lit("combined"),
        p_method=pl.when(pl.col("summary").is_not_null()).then(method),
        note=join_notes("summary", "note"),
    )


def _distinct(texts: pl.Expr, separator: str) -> pl.Expr:
    items = texts.str.split(separator).explode().unique(maintain_order=True)
    return items.str.join(separator).replace("", None)


def _combined(lists: pl.Series) -> pl.Series:
    width = lists.list.len().to_numpy().max()
    padded = lists.list.gather(list(range(width)), null_on_oob=True).list.to_array(width)
    return pl.Series(lists.name, cauchy_log_p(padded.to_numpy()), nan_to_null=True)
