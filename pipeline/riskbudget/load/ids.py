"""Ids as integer codes, and hints for ids that almost match."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices

ABSENT = -1


def positions_in(known: Sequence[str], ids: Iterable[str] | pl.Series) -> Indices:
    """Where each id stands in `known`, or ABSENT."""
    wanted = (
        ids if isinstance(ids, pl.Series) else pl.Series(list(ids), dtype=pl.String)
    )
    codes = wanted.cast(
        pl.Enum(pl.Series(known, dtype=pl.String)), strict=False
    ).to_physical()
    return codes.cast(pl.Int64).fill_null(ABSENT).to_numpy().astype(np.intp)
