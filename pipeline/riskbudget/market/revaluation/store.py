"""Instruments' returns in past periods, kept so that each is revalued once a night."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from riskbudget.domain.arrays import Indices, Matrix, Vector

_MOST_CELLS = 50_000_000
"""400 MB. The scenarios that were used longest ago make room."""


class ProfitStore:
    """Returns by their scenarios' key, and then by id. It never changes a figure."""

    def __init__(self) -> None:
        self._returns: dict[Hashable, dict[str, Vector]] = {}

    def returns(
        self,
        key: Hashable,
        ids: Sequence[str],
        count: int,
        revalue: Callable[[Indices], Matrix],
    ) -> Matrix:
        """Return ids × `count` returns. `revalue` gives those of some places."""
        if len(ids) * count > _MOST_CELLS:
            return revalue(np.arange(len(ids)))

        known = self._returns.pop(key, {})
        lacking = np.flatnonzero([name not in known for name in ids])
        if len(lacking):
            new_ids = [ids[place] for place in lacking.tolist()]
            known.update(zip(new_ids, revalue(lacking), strict=True))
        returns = np.array([known[name] for name in ids])

        self._returns[key] = known
        while self._cell_count() > _MOST_CELLS:
            del self._returns[next(iter(self._returns))]
        return returns

    def _cell_count(self) -> int:
        return sum(
            len(by_id) * len(next(iter(by_id.values()), ()))
            for by_id in self._returns.values()
        )
