"""The return on one unit of exposure to each instrument, when the drivers move.

With the profit ρ in its own currency and the value φ, both over the exposure, and that
currency's move e, the return is ρ·(1 + e) + φ·e. For a share, φ is 1 and ρ its own
return, which gives (1 + ρ)(1 + e) − 1. For a future, φ is 0.
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from riskbudget.domain.arrays import Indices, Mask, Matrix, Sparse, Vector
from riskbudget.domain.currencies import whole_currency
from riskbudget.domain.drivers import Driver, RiskType, Source
from riskbudget.market.valuation.valuation import Valuation
from riskbudget.pricing.pricer import Revaluer

_SCENARIOS_AT_ONCE = 128
"""Bounds the memory that discount factors take, and keeps them near the CPU's cache."""

_BUMP = 2.0**-20
"""The step of a central difference. A power of two keeps a share's slope at 1."""


class Scenarios(NamedTuple):
    """`moves` is S × K. Portfolios whose scenarios have one `key` share returns."""

    moves: Matrix
    key: Hashable = None


class _Group(NamedTuple):
    """The instruments of one type: their `rows` among others, and their revaluer."""

    rows: Indices
    revaluer: Revaluer
    exposures: Vector


class Revaluation:
    """N instruments, by their `ids`, and the K `drivers` that move them."""

    def __init__(
        self, valuation: Valuation, ids: Sequence[str], drivers: Sequence[Driver]
    ) -> None:
        self.valuation = valuation
        self.ids = ids
        self.drivers = drivers

        self._columns: dict[Source, list[int]] = {}
        for column, driver in enumerate(drivers):
            self._columns.setdefault(driver.source, []).append(column)

        priced = [valuation.book.instruments.get(name) for name in ids]
        self.has_terms: Mask = np.array([each is not None for each in priced], np.bool_)
        self._funded = np.array(
            [each.value / each.exposure if each else 1 for each in priced]
        )

        currencies = [whole_currency(valuation.currency_of(name)) for name in ids]
        self._currency_columns = self._columns_of(RiskType.CURRENCY, currencies)
        self._price_columns = self._columns_of(RiskType.PRICE, ids)
        self._every_group = list(self._groups(np.flatnonzero(self.has_terms)))

    @property
    def is_a_price(self) -> Mask:
        """Return the instruments that are drivers themselves, as shares are."""
        return self._price_columns < len(self.drivers)

    @property
    def is_foreign(self) -> Mask:
        """Return those that are not in the reporting currency."""
        return self._currency_columns < len(self.drivers)

    def is_of_type(self, risk_type: RiskType) -> Mask:
        """Return which drivers (K) are of one kind."""
        kinds = [driver.risk_type is risk_type for driver in self.drivers]
        return np.array(kinds, dtype=np.bool_)

    def returns(self, scenarios: Scenarios) -> Matrix:
        """Return the instruments' returns (S × N)."""
        moves = scenarios.moves
        returns = np.zeros((len(self.ids), len(moves)))
        if self.has_terms.all():
            returns = self._local_returns(scenarios)
        elif self.has_terms.any():
            returns[self.has_terms] = self._local_returns(scenarios)

        is_a_price = self.is_a_price
        returns[is_a_price] = moves.T[self._price_columns[is_a_price]]

        for column in np.unique(self._currency_columns[self.is_foreign]).tolist():
            rows = np.flatnonzero(self._currency_columns == column)
            exposed = returns[rows]
            exposed += self._funded[rows, None]
            exposed *= moves[:, column]
            returns[rows] += exposed
        return returns.T

    @cached_property
    def loadings(self) -> Sparse:
        """Return B (N × K): each return's slope by each driver, by central differences.

        No instrument has two prices, so one step serves for all of those.
        """
        is_price = self.is_of_type(RiskType.PRICE)
        steps = _BUMP * np.vstack([is_price, _unit_rows(~is_price)])
        returns = self.returns(Scenarios(np.vstack([steps, -steps])))
        ahead, behind = np.split(returns, 2)
        slopes = (ahead - behind) / (2 * _BUMP)

        price_ids = [self.valuation.book.price_ids.get(name, name) for name in self.ids]
        columns = self._columns_of(RiskType.PRICE, price_ids)
        rows = np.flatnonzero(columns < len(self.drivers))
        on_prices = sparse.csr_array(
            (slopes[0, rows], (rows, columns[rows])),
            shape=(len(self.ids), np.count_nonzero(is_price)),
        )
        on_quotes = sparse.csr_array(slopes[1:].T)
        return sparse.csr_array(sparse.hstack([on_prices, on_quotes]))

    def _columns_of(self, risk_type: RiskType, names: Sequence[str | None]) -> Indices:
        """Return each name's column, and K for one that is no driver."""
        none = [len(self.drivers)]
        found = [
            self._columns.get(Source(risk_type, name or ""), none) for name in names
        ]
        return np.array([columns[0] for columns in found], dtype=np.intp)

    def _local_returns(self, scenarios: Scenarios) -> Matrix:
        """Return ρ (n × S) of the instruments that have terms."""
        places = np.flatnonzero(self.has_terms)

        def revalued(some: Indices) -> Matrix:
            groups = self._every_group
            if len(some) < len(places):
                groups = list(self._groups(places[some]))
            return self._revalued(groups, len(some), scenarios.moves)

        if scenarios.key is None:
            return revalued(np.arange(len(places)))
        ids = [self.ids[place] for place in places.tolist()]
        count = len(scenarios.moves)
        return self.valuation.store.returns(scenarios.key, ids, count, revalued)

    def _groups(self, places: Indices) -> Iterator[_Group]:
        book = self.valuation.book
        instruments = [book.instruments[self.ids[place]] for place in places.tolist()]
        for name, priced in book.by_type.items():
            rows = [
                row for row, each in enumerate(instruments) if each.pricer.name == name
            ]
            if rows:
                own = np.array([instruments[row].row for row in rows])
                revaluer = priced.revaluer.take(own)
                yield _Group(np.array(rows), revaluer, priced.exposures[own])

    def _revalued(self, groups: list[_Group], count: int, moves: Matrix) -> Matrix:
        returns = np.empty((count, len(moves)))
        for start in range(0, len(moves), _SCENARIOS_AT_ONCE):
            block = slice(start, start + _SCENARIOS_AT_ONCE)
            by_driver = moves[block].T
            by_source = {
                source: by_driver[self._columns[source]]
                for source in self._sources_of_terms
            }
            moved = self.valuation.book.moved(by_source, by_driver.shape[1])
            for group in groups:
                profits = group.revaluer.profits(moved)
                profits /= group.exposures[:, None]
                returns[group.rows, block] = profits
        return returns

    @cached_property
    def _sources_of_terms(self) -> list[Source]:
        instruments = self.valuation.book.instruments
        kinds = {instruments[name].sources for name in self.ids if name in instruments}
        needed = {source for sources in kinds for source in sources}
        return [source for source in self._columns if source in needed]


def _unit_rows(chosen: Mask) -> Matrix:
    """Return a row for each chosen column, with a 1 there."""
    return np.asarray(np.flatnonzero(chosen)[:, None] == np.arange(len(chosen)), float)
