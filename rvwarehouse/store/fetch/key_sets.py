"""Fetch the rows of some variants, touching little else of a table."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.store.session import Session

Arrays = dict[str, NDArray[Any]]

# Keys within 250 kb are read as a range: a join would cost more than the rows that it saves.
_NARROW = 250_000 << 16


class KeySet:
    """Distinct variant keys, in order."""

    def __init__(self, variant_ids: NDArray[np.int64]) -> None:
        # np.unique hashes, which takes many times as long on keys that are nearly in order.
        ids = np.sort(variant_ids)
        self.ids = np.delete(ids, np.flatnonzero(ids[1:] == ids[:-1]))

    def __len__(self) -> int:
        return len(self.ids)

    def fetch(
        self,
        session: Session,
        query: str,
        limits: NDArray[np.integer] | None = None,
        /,
        **arguments: object,
    ) -> Arrays:
        """The query's rows for these variants. `number` is each one's place among the keys.

        With `limits`, a row's `gap` may not pass its variant's limit, or for speed the largest.
        """
        query = f"from ({query}) where variant_id between {self.ids[0]} and {self.ids[-1]}"
        if limits is not None:
            query += f" and gap <= {limits.max()}"
        if self.ids[-1] - self.ids[0] > _NARROW:
            wanted = {"variant_id": self.ids, "number": np.arange(len(self), dtype=np.int32)}
            within = "" if limits is None else "where gap <= max_gap"
            return session.arrays(
                f"select number, found.* exclude (variant_id) from ({query}) as found "
                f"join wanted using (variant_id) {within}",
                wanted=pl.DataFrame(wanted if limits is None else wanted | {"max_gap": limits}),
                **arguments,
            )
        found = session.arrays(query, **arguments)
        number = np.searchsorted(self.ids, found["variant_id"])
        kept = self.ids[number] == found.pop("variant_id")
        return {name: column[kept] for name, column in {"number": number, **found}.items()}
