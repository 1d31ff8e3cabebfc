"""One group of a saved run, tested again in other ways, on the run's studies and options."""

from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from rvwarehouse.analysis.conditional import conditioning
from rvwarehouse.analysis.grouping import selecting
from rvwarehouse.analysis.grouping.groups import Groups, groups_of
from rvwarehouse.analysis.grouping.listing import Listing
from rvwarehouse.analysis.parallel import tasks
from rvwarehouse.analysis.requests import GroupRequest, several
from rvwarehouse.errors import RvwError
from rvwarehouse.store.runs import Record
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study, by_trait

_NO_FURTHER_ROWS: dict[str, Any] = {
    "combine": False,
    "by_study": False,
    "leave_out": None,
    "top_variant": False,
}


@dataclass
class Reruns:
    """For some groups of one trait. The session has the run's QC limits."""

    session: Session
    record: Record
    trait: str
    names: list[str]
    # Listing one window or gene set means listing them all, so it is done once for all `names`.
    _listings: dict[tuple[str, ...], Listing] = field(default_factory=dict)

    def scope(self) -> dict[str, Any]:
        """The studies and limits that the run had, even where it left them to their defaults."""
        own = (study for study in self.record.inputs_of("study") if study.trait == self.trait)
        return {
            "trait": self.trait,
            "study": [study.name for study in own],
            **self.record.qc_limits(),
            **{name: self.record.options[name] for name in ("missing_ld", "spa")},
        }

    def studies(self) -> list[Study]:
        [pooled] = by_trait(self.session, [self.trait], self.scope()["study"]).values()
        return list(pooled)

    def test(self, name: str, **changes: Any) -> pl.DataFrame:
        """The group's result rows, with some of the run's options changed."""
        request = self._request(changes)
        given = conditioning.named(self.session, request)
        listing = self._listing(name, request)
        return tasks.rows_of(self.session, self.studies(), listing, request, given)

    def groups(self, name: str, **changes: Any) -> Groups:
        request = self._request(changes)
        listing = self._listing(name, request)
        return groups_of(self.session, self.studies(), listing, request.cutoffs())

    def _request(self, changes: dict[str, Any]) -> GroupRequest:
        as_run = GroupRequest(**self.record.options)
        return replace(as_run, **self.scope() | _NO_FURTHER_ROWS | changes)

    def _listing(self, name: str, request: GroupRequest) -> Listing:
        masks = tuple(several(request.mask))
        if masks not in self._listings:
            listing = selecting.requested(self.session, self.trait, request, self.names)
            self._listings[masks] = listing
        listing = self._listings[masks].only([name])
        if listing.rows.is_empty():
            raise RvwError("it no longer has variants.")
        return listing
