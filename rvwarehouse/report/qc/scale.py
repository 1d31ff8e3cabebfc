"""Scores of the wrong size: a trait in other units, or inflation."""

import math
from collections.abc import Iterator, Sequence

import polars as pl

from rvwarehouse.report.qc.chance import margin_of_mean, normal_limit
from rvwarehouse.report.qc.flags import Conflict, Flag, Verdict, blame
from rvwarehouse.report.qc.queries import query
from rvwarehouse.report.qc.tables import min_mac
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

_SD_RATIO = 1.7  # the nearest units that get mixed up, pounds and kilograms, differ by 2.2
_LAMBDA = 1.1
# Column, variants, their greatest MAF, and the people for whom polygenicity may add 1 to lambda.
_LAMBDAS = (
    ("lambda_gc", "all variants", 1.0, 200_000),
    ("lambda_gc_rare", "rare variants", 0.01, 2_000_000),
)


def unit_flags(session: Session, studies: Sequence[Study]) -> Iterator[Flag]:
    """The scale is read from V, because a header may lack it or give it before a transform."""
    studies = [study for study in studies if study.trait_type == "quantitative"]
    if len(studies) < 2:
        return
    sds = [session.value(query("scale"), study_id=study.study_id) for study in studies]

    def judge(i: int, j: int) -> Verdict:
        if not (sds[i] and sds[j]):
            return "unknown"
        one, other, ratio = studies[i], studies[j], sds[i] / sds[j]
        chance = normal_limit(len(studies) ** 2) * math.sqrt(0.5 / one.n + 0.5 / other.n)
        if abs(math.log(ratio)) <= math.log(_SD_RATIO) + chance:
            return "agree"
        return Conflict(
            ratio,
            f"The trait's standard deviation in {one.name} is {ratio:.3g} times that in "
            f"{other.name} ({sds[i]:.3g} and {sds[j]:.3g}, from the scores). It may be in other "
            "units, or transformed in another way.",
        )

    yield from blame("units", studies, judge)


def inflation_flags(
    session: Session, studies: Sequence[Study], table: pl.DataFrame
) -> Iterator[Flag]:
    for study, row in zip(studies, table.iter_rows(named=True), strict=True):
        n, cases = study.n, row["cases"]
        effective_n = 4 * cases * (n - cases) / n if cases else n
        for column, which, max_maf, people in _LAMBDAS:
            found, limit = row[column], _LAMBDA + effective_n / people
            if found is None or found <= limit:
                continue
            blocks = session.arrays(
                query("inflation"),
                study_id=study.study_id,
                limit=limit,
                min_mac=min_mac(n, cases),
                max_maf=max_maf,
            )
            above, sizes = blocks["above"], blocks["variants"]
            margin = margin_of_mean(above, sizes, 0.5, len(_LAMBDAS) * len(studies))
            if above.sum() / sizes.sum() > 0.5 + margin:
                message = (
                    f"Genomic control in {study.name} is {found:.2f} for {which}, where "
                    f"{n:,} people allow {limit:.2f}. Ancestry, relatives or batches may not "
                    "have been adjusted for."
                )
                yield Flag(study.trait, study.name, "inflation", found, message)
                break
