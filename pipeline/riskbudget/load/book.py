"""Everything that a run computes from, validated and aligned: an instrument's code is its place in `ids`."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from riskbudget.config.analysis import BudgetSettings
from riskbudget.config.settings import Settings
from riskbudget.domain.arrays import Indices, Mask, Vector
from riskbudget.load.classifications import Classification
from riskbudget.load.history import History
from riskbudget.load.models import Model
from riskbudget.load.portfolios import Portfolio

RISKLESS = -1
"""As a row, it picks the row of zeros at the end of a model or a history."""
LACKING = -2


@dataclass(frozen=True)
class Book:
    """`model_rows` and `history_rows` lead from a code to a row: its own, its proxy's, RISKLESS or LACKING.

    `expected_returns` are annual, and NaN where the instruments give none. `dates` has each dated input's date.
    """

    settings: Settings
    as_of: dt.date
    ids: pa.Array
    names: pa.Array
    portfolios: dict[str, Portfolio]
    model: Model
    model_rows: Indices
    history: History | None
    history_rows: Indices
    expected_returns: Vector
    mapping: dict[str, str]
    proxies: dict[int, str]
    classifications: dict[str, Classification]
    budgets: dict[str, list[BudgetSettings]]
    dates: dict[str, dt.date]

    @cached_property
    def covered(self) -> Mask:
        return np.asarray(self.model_rows != LACKING)

    def ids_of(self, codes: Indices) -> list[str]:
        return list(self.ids.take(codes).to_pylist())

    def code_of(self, instrument: str) -> int | None:
        code = int(self.ids.index(instrument).as_py())
        return code if code >= 0 else None
