"""What a binary trait adds to a panel: its cases, and scores free of the studies' corrections."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.binary.carriers import Carriers
from rvwarehouse.stats.binary.covariates import spread_of_study
from rvwarehouse.stats.binary.score_recovery import score_of_firth_z
from rvwarehouse.store.fetch.key_sets import KeySet
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

# A trait is unbalanced if in some study the cases, or the controls, are less than this share.
UNBALANCED_BELOW = 1 / 3
_LEAST_RISK = 1e-6
_INFLATED, _ONLY_Z = 1, 2
_ROWS = f"""
    select variant_id, study_id,
        coalesce(n_hom::double, 'nan') as n_hom,
        coalesce(case_ac, 'nan') as case_ac,
        coalesce(case_an, 'nan') as case_an,
        coalesce(fitted_beta, 'nan') as fitted_beta,
        case correction when 'variance' then {_INFLATED} when 'z' then {_ONLY_Z} else 0 end as kind
    from internal.binary_scores
"""
# A study's rarest hard calls that it did not correct. They show how much its covariates tell.
_RAREST = """
    select an / 2, ac, coalesce(case_ac, 'nan'), u, v
    from internal.scores
    where study_id = {:d} and correction is null and v > 0
        and ac = round(ac) and ac between 1 and an / 100
    order by ac, variant_id
    limit 1000
"""


@dataclass(frozen=True)
class CaseCounts:
    """Arrays of (studies, variants), on the warehouse's ALT, with NaN for what is unknown."""

    unbalanced: bool
    corrected: bool  # whether the tests make saddlepoint corrections
    n_cases: Floats  # (studies,)
    risk: Floats  # the fraction of cases
    homozygotes: Floats  # as Hardy and Weinberg have it, where unknown
    case_ac: Floats
    fitted_beta: Floats  # only where the study gave no true score, or no count in cases
    spread: Floats  # (studies,): the standard deviation of the covariates' log odds
    corrected_v: Floats  # only where the study gave the true score with a corrected variance
    u: Floats  # the true score, and its plain variance
    v: Floats

    def only(self, ranks: Sequence[int]) -> "CaseCounts":
        arrays: dict[str, Any] = {
            name: x[list(ranks)] for name, x in vars(self).items() if isinstance(x, np.ndarray)
        }
        return replace(self, **arrays)


def is_binary(studies: Sequence[Study]) -> bool:
    return any(study.trait_type == "binary" for study in studies)


def fetch_case_counts(
    session: Session, studies: Sequence[Study], keys: KeySet, stored: Sequence[Floats], spa: str
) -> CaseCounts:
    """`stored` has the panel's u, v, ac and an."""
    u, v, ac, an = stored
    known = dict(session.stable_rows("select study_id, n_cases from internal.studies"))
    n_cases = np.array([known[study.study_id] for study in studies], np.float64)
    fractions = np.array([_case_fraction(session, s, known[s.study_id]) for s in studies])
    unbalanced = bool((np.minimum(fractions, 1 - fractions) < UNBALANCED_BELOW).any())
    n_hom, case_ac, case_an, fitted_beta, kind = _columns(session, studies, keys)

    alleles = np.where(an > 0, an, np.inf)
    risk = np.where(np.isnan(case_an) | (an == 0), fractions[:, None], case_an / alleles)
    risk = np.clip(risk, _LEAST_RISK, 1 - _LEAST_RISK)
    by_chance = ac * (ac - 1) / (2 * np.maximum(alleles - 1, 1))
    homozygotes = np.clip(
        np.where(np.isnan(n_hom), by_chance, n_hom), np.maximum(ac - an / 2, 0), ac / 2
    )
    carriers = Carriers(ac, homozygotes, an / 2, risk, v)
    return CaseCounts(
        unbalanced,
        spa == "on" or (spa == "auto" and unbalanced),
        n_cases,
        risk,
        homozygotes,
        np.where(ac > 0, case_ac, 0.0),
        np.where((kind == _ONLY_Z) | np.isnan(case_ac), fitted_beta, np.nan),
        np.array([_spread(session, *each) for each in zip(studies, fractions, strict=True)]),
        np.where(kind == _INFLATED, v, np.nan),
        *_uncorrected(u, carriers, kind),
    )


def _columns(session: Session, studies: Sequence[Study], keys: KeySet) -> Floats:
    ids = np.array([study.study_id for study in studies])
    rows = keys.fetch(session, f"{_ROWS} where study_id in ({', '.join(map(str, ids))})")
    rank = np.zeros(ids.max() + 1, np.intp)
    rank[ids] = np.arange(len(ids))
    names = ("n_hom", "case_ac", "case_an", "fitted_beta", "kind")
    columns = np.full((len(names), len(studies), len(keys)), np.nan)
    columns[:, rank[rows["study_id"]], rows["number"]] = [rows[name] for name in names]
    return columns


def _case_fraction(session: Session, study: Study, n_cases: int | None) -> float:
    """Without a count it follows from the variances, which cannot tell cases from controls."""
    if n_cases is not None:
        return n_cases / study.n
    [(precision,)] = session.stable_rows(
        "select sum(v) / nullif(sum(ac * (1 - ac / an)), 0) from internal.scores "
        f"where study_id = {study.study_id:d} and an > 0 and correction is null"
    )
    return 0.5 - math.sqrt(max(0.25 - (precision or 0.25), 0))


def _spread(session: Session, study: Study, share: float) -> float:
    rows = np.array(session.stable_rows(_RAREST.format(study.study_id)), np.float64)
    people, mac, case_mac, u, v = rows.reshape(-1, 5).T
    return float(
        spread_of_study(share=np.array(share), people=people, mac=mac, case_mac=case_mac, u=u, v=v)
    )


def _uncorrected(u: Floats, carriers: Carriers, kind: Floats) -> tuple[Floats, Floats]:
    """Undo the studies' own corrections, so that the pooled one is the only one."""
    u, v, plain = u.copy(), carriers.variance.copy(), carriers.plain_variance()
    inflated, only_z = ((kind == each) & (v > 0) & (plain > 0) for each in (_INFLATED, _ONLY_Z))
    # The counts know nothing of covariates, which lower the variance of a common variant.
    v[inflated] = np.minimum(plain, v)[inflated]
    if only_z.any():
        u[only_z] = score_of_firth_z(u[only_z] / np.sqrt(v[only_z]), carriers[only_z])
        v[only_z] = plain[only_z]
    return u, v
