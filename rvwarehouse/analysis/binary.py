"""A stack of a binary trait: its carriers and its counts of cases."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rvwarehouse.analysis.notes import Notes
from rvwarehouse.analysis.requests import Scope, several
from rvwarehouse.arrays import Flags, Floats, Index
from rvwarehouse.stats.binary.carriers import Carriers
from rvwarehouse.stats.binary.risk_model import Refit, refitted
from rvwarehouse.store import studies
from rvwarehouse.store.fetch.case_counts import is_binary
from rvwarehouse.store.fetch.panel import Panel
from rvwarehouse.store.session import Session

SADDLEPOINT = "saddlepoint"
COLLAPSE_MAC = 10  # by default, for an unbalanced trait


def any_binary(session: Session, scope: Scope) -> bool:
    """Whether a run's rows have the columns of binary traits."""
    traits = studies.by_trait(session, several(scope.trait), several(scope.study))
    return any(map(is_binary, traits.values()))


@dataclass(frozen=True)
class Tally:
    """Arrays of (studies, groups, variants), on the minor allele. Zeros where not counted."""

    unbalanced: bool
    corrected: bool
    names: list[str]
    n_cases: Floats  # (studies,)
    n: Floats  # (studies,)
    counts: Carriers
    case_mac: Floats
    fitted_beta: Floats
    u: Floats
    corrected_v: Floats
    spread: Floats  # (studies,)

    @classmethod
    def of(cls, panel: Panel, index: Index, counted: Flags, major: Flags) -> "Tally":
        assert panel.cases is not None
        cases, sign = panel.cases, np.where(major, -1.0, 1.0)
        ac, an, hom, case_ac, u, v = (
            np.where(counted, array[:, index], 0.0)
            for array in (panel.ac, panel.an, cases.homozygotes, cases.case_ac, cases.u, cases.v)
        )
        risk, mac = cases.risk[:, index], np.where(major, an - ac, ac)
        return cls(
            cases.unbalanced,
            cases.corrected,
            [study.name for study in panel.studies],
            cases.n_cases,
            np.array([study.n for study in panel.studies], np.float64),
            Carriers(mac, np.where(major, an / 2 - ac + hom, hom), an / 2, risk, v),
            np.where(mac > 0, np.where(major, an * risk - case_ac, case_ac), 0.0),
            cases.fitted_beta[:, index] * sign,
            u * sign,
            cases.corrected_v[:, index],
            cases.spread,
        )

    def carriers(self, refits: Mapping[int, Refit] | None = None) -> Carriers | None:
        """As the tests take them, if they are to correct. `refits` are those of conditioning."""
        if not self.corrected:
            return None
        carriers = Carriers(*(np.moveaxis(array, 0, -1) for array in vars(self.counts).values()))
        return refitted(carriers, refits) if refits else carriers

    def describe(self) -> dict[str, Any]:
        took_part = (self.counts.people > 0).any(axis=2).T
        cases = np.where(took_part, self.n_cases, 0).sum(axis=1)
        mac_cases = self.case_mac.sum(axis=(0, 2))
        notes = Notes(len(cases))
        notes.add_names(
            took_part & np.isnan(self.n_cases),
            np.array(self.names, object),
            "no odds ratio, for lack of a count of cases (`rvw ingest --cases`) in",
        )
        return {
            "cases": cases,
            "controls": took_part @ self.n - cases,
            "mac_cases": mac_cases.round(8),
            "mac_controls": (self.counts.alleles.sum(axis=(0, 2)) - mac_cases).round(8),
            "binary_note": notes.to_array(),
        }
