"""What drives a signal: each study alone, and the group without each of its members."""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy.special import chdtrc

from rvwarehouse.analysis.engine import test_groups
from rvwarehouse.analysis.grouping.groups import Groups
from rvwarehouse.analysis.requests import GroupRequest
from rvwarehouse.store.fetch.panel import Panel


def by_study(
    panel: Panel, groups: Groups, request: GroupRequest, pooled: pl.DataFrame
) -> list[pl.DataFrame]:
    """The pooled rows with their heterogeneity, and then each study's, on the same members."""
    each = [
        test_groups(panel.only([rank]), groups, request).with_columns(study=pl.lit(study.name))
        for rank, study in enumerate(panel.studies)
    ]
    effects = pl.concat(rows.select("group", "step", "test", "beta", "se") for rows in each)
    spread = _heterogeneity(effects.filter(test="burden").drop_nulls())
    return [pooled.join(spread, on=["group", "step"], how="left"), *each]


def _heterogeneity(effects: pl.DataFrame) -> pl.DataFrame:
    beta, weight, q, df = pl.col("beta"), pl.col("se") ** -2, pl.col("cochran_q"), pl.col("df")
    mean = (weight * beta).sum() / weight.sum()
    spread = (
        effects.group_by("group", "step")
        .agg(cochran_q=(weight * (beta - mean) ** 2).sum(), df=pl.len() - 1)
        .filter(df > 0)
    )
    return spread.with_columns(
        i_squared=pl.when(q > df).then(1 - df / q).otherwise(0.0),
        p_heterogeneity=np.asarray(chdtrc(spread["df"].to_numpy(), spread["cochran_q"].to_numpy())),
    )


def without_each_variant(panel: Panel, groups: Groups, request: GroupRequest) -> pl.DataFrame:
    """Rows under the number of the full group, with the member that is `left_out`."""
    omissions = groups.members.select(whole="group", left_out="variant").with_row_index("group")

    def repeated(rows: pl.DataFrame) -> pl.DataFrame:
        return omissions.join(
            rows.rename({"group": "whole"}), on="whole", maintain_order="left_right"
        )

    alone = pl.col("n_variants") == 1
    labels = repeated(groups.labels).with_columns(
        pl.col("n_variants") - 1,
        note=pl.when(alone).then(pl.lit("no variant is left")).otherwise("note"),
    )
    members = repeated(groups.members).filter(pl.col("variant") != pl.col("left_out"))
    smaller = replace(groups, labels=labels, members=members, given=repeated(groups.given))
    return test_groups(panel, smaller, request).with_columns(group="whole")
