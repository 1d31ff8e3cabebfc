"""Gene-level tests for a request, trait by trait and batch by batch."""

from collections.abc import Iterator

import polars as pl

from rvwarehouse import progress
from rvwarehouse.analysis import conditioning, selecting
from rvwarehouse.analysis.batch import test_batch
from rvwarehouse.analysis.requests import GroupRequest, several
from rvwarehouse.analysis.results import conform, schema_of
from rvwarehouse.store import studies
from rvwarehouse.store.session import Session


def scan(session: Session, request: GroupRequest) -> Iterator[pl.DataFrame]:
    """Frames of result rows, at least one."""
    schema, empty = schema_of(request), True
    with session.branch(**request.qc_limits()) as branch:
        traits = studies.by_trait(branch, several(request.trait), several(request.study))
        given = conditioning.named(branch, request)
        with progress.bar("Testing", total=len(traits)) as advance:
            for members in traits.values():
                listing = selecting.requested(branch, members[0].trait, request)
                for batch in listing.batches(len(members) * len(request.cutoffs())):
                    yield conform(test_batch(branch, members, batch, request, given), schema)
                    advance(batch.genes.height / listing.genes.height)
                    empty = False
    if empty:
        yield schema.to_frame()
