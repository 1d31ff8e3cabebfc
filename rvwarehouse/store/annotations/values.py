"""An annotation column's numbers for a list of variants."""

import polars as pl

from rvwarehouse.errors import UsageError
from rvwarehouse.store import names
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name


def numbers(session: Session, column: str, wanted: pl.DataFrame) -> pl.Series:
    """A value for each `gene, variant`: that in the gene, or else the variant's largest.

    The second serves groups that are no gene, such as a window or a pathway.
    """
    types = session.frame("from annotations limit 0").schema
    name = names.resolve_one("annotation column", column, types)
    if not (types[name].is_numeric() or types[name] == pl.Boolean):
        raise UsageError(
            f"The column {name} holds no numbers, so it cannot be a weight. "
            "Turn it into one with `rvw mask add --weight EXPR`."
        )
    value = f"{quote_name(name)}::double as value"
    query = f"select gene, variant, {value} from annotations semi join wanted using (variant)"
    if name in session.frame("from variant_annotations limit 0"):
        query += (
            f" union all select null, variant, {value} "
            "from variant_annotations semi join wanted using (variant)"
        )
    found = session.frame(query, wanted=wanted.select("variant").unique())
    in_gene = found.drop_nulls("gene").with_columns(annotated=True)
    anywhere = found.group_by("variant").agg(largest=pl.max("value"))
    return (
        wanted.join(in_gene, on=["gene", "variant"], how="left", maintain_order="left")
        .join(anywhere, on="variant", how="left", maintain_order="left")
        .select(pl.when("annotated").then("value").otherwise("largest"))
        .to_series()
    )
