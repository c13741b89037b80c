"""How quotes join a supplied model, which lists drivers by their ids.

That model is in the run's currency. So a foreign share's price moves by its row less
its currency's, and a currency moves by its row less the reporting one's.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from riskbudget.domain.arrays import Sparse
from riskbudget.domain.drivers import Driver, RiskType, Source, Tenor
from riskbudget.pricing.curves import interpolated

_Mixture = dict[int, float]
"""How much of each of the model's rows a driver has."""


@dataclass(frozen=True)
class ListedDrivers:
    """`rows` are the model's ids and factors. It is in the run's `currency`."""

    rows: Sequence[str]
    currency: str

    def lists(self, source: Source) -> bool:
        """Return whether the model says how a source moves. A curve needs one tenor."""
        if source == (RiskType.CURRENCY, self.currency):
            return True
        if source.risk_type is RiskType.RATES and self._tenors(source.name):
            return True
        return source.id in self._row_of

    def is_interpolated(self, driver: Driver) -> bool:
        """Return whether a tenor takes its moves from others, or from its curve."""
        return bool(driver.tenor) and driver.tenor not in self._tenors(
            driver.source.name
        )

    def of_quotes(self, drivers: Sequence[Driver], reporting: str) -> Sparse:
        """Return each quote's mixture (quotes × rows). An unlisted one has none."""
        mixtures = [self._mixture(driver) for driver in drivers]
        of_reporting = [
            self._currency(reporting) if each.risk_type is RiskType.CURRENCY else {}
            for each in drivers
        ]
        return self._matrix(mixtures) - self._matrix(of_reporting)

    def of_currencies(self, currencies: Sequence[str]) -> Sparse:
        """Return the row of each currency (currencies × rows), if it has one."""
        return self._matrix([self._currency(code) for code in currencies])

    def _mixture(self, driver: Driver) -> _Mixture:
        if driver.risk_type is RiskType.CURRENCY:
            return self._currency(driver.id)
        listed = self._tenors(driver.source.name) if driver.tenor else {}
        if driver.tenor is None or not listed:
            return self._whole_row(driver.source.id)

        tenors = np.array([tenor.years for tenor in listed])
        time = np.array([driver.tenor.years])
        parts = interpolated(tenors, np.eye(len(listed)), time)[0]
        return dict(zip(listed.values(), parts.tolist(), strict=True))

    def _currency(self, code: str) -> _Mixture:
        return {} if code == self.currency else self._whole_row(code)

    def _whole_row(self, name: str) -> _Mixture:
        return {self._row_of[name]: 1.0} if name in self._row_of else {}

    def _tenors(self, curve: str) -> Mapping[Tenor, int]:
        return self._rows_of_tenors.get(curve, {})

    @cached_property
    def _rows_of_tenors(self) -> dict[str, dict[Tenor, int]]:
        """Return the row of each id such as "USD 10Y", by curve and rising tenor."""
        by_curve: dict[str, dict[Tenor, int]] = {}
        for row, name in enumerate(self.rows):
            curve, _, label = name.rpartition(" ")
            if curve and (tenor := Tenor.parse(label)):
                by_curve.setdefault(curve, {})[tenor] = row
        return {curve: dict(sorted(rows.items())) for curve, rows in by_curve.items()}

    @cached_property
    def _row_of(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.rows)}

    def _matrix(self, mixtures: Sequence[_Mixture]) -> Sparse:
        parts = [part for each in mixtures for part in each.values()]
        columns = [row for each in mixtures for row in each]
        starts = np.cumsum([0, *map(len, mixtures)])
        layout = (np.array(parts, float), np.array(columns, np.intp), starts)
        return sparse.csr_array(layout, shape=(len(mixtures), len(self.rows)))
