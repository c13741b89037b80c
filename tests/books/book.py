"""A synthetic book: portfolios, a market, and what is asked about them."""

import copy
import datetime as dt
import math
from dataclasses import dataclass, field

import numpy as np

# A Friday and a month's end, so that it closes a day, a week and a month.
AS_OF = dt.date(2026, 7, 31)
PERIODS_A_YEAR = {"day": 252, "week": 52, "month": 12, "quarter": 4, "year": 1}
PLAN = "Plan"


def on_dates(series, names, dates):
    return np.array(
        [[series[name].get(date, np.nan) for name in names] for date in dates]
    )


@dataclass
class Line:
    """In a portfolio that is given in weights, both figures are weights."""

    instrument: str
    value: float
    exposure: float | None = None
    # How a book that revalues writes it: one of `priced.book.FORMS`.
    form: str = "value"

    @property
    def exposed(self):
        return self.value if self.exposure is None else self.exposure

    @property
    def is_derivative(self):
        return abs(self.exposed) > 5 * abs(self.value)

    def times(self, factor):
        exposure = None if self.exposure is None else self.exposure * factor
        return Line(self.instrument, self.value * factor, exposure, self.form)


@dataclass
class Portfolio:
    lines: list[Line]
    in_weights: bool = False
    stated_value: float | None = None
    benchmark: str | None = None
    liabilities: str | None = None
    is_reported: bool = False
    is_overlay: bool = False
    # The config lists it under `overlays`, so it is held whole.
    is_declared: bool = False

    @property
    def listed(self):
        return sum(line.value for line in self.lines)

    @property
    def value(self):
        """The net asset value in money, if it has one."""
        if self.stated_value is not None:
            return self.stated_value
        return None if self.in_weights else self.listed

    @property
    def whole(self):
        """The net asset value in the unit of the lines."""
        return 1.0 if self.in_weights else self.value

    def holds(self, instrument):
        return any(line.instrument == instrument for line in self.lines)

    def restate_in_weights(self):
        self.lines = [line.times(1 / self.whole) for line in self.lines]
        self.in_weights = True

    def restate_in_values(self):
        """Weights without a value become parts of a million."""
        value = self.value or 1e6
        self.lines = [line.times(value / self.whole) for line in self.lines]
        self.in_weights = False
        if not math.isclose(self.listed, value):
            self.stated_value = value


@dataclass
class History:
    """Each series maps a date to a return, or to a price. A gap is an absent date."""

    period: str
    dates: list[dt.date]
    series: dict[str, dict[dt.date, float]]
    holds_prices: bool = False
    is_long: bool = False
    window: int | None = None
    unsmooth: list[str] = field(default_factory=list)
    is_filled: bool = False


@dataclass
class Market:
    """Figures are for one `period`. Each kind of model reads only what it needs."""

    kind: str
    period: str
    instruments: list[str]
    factors: list[str]
    exposures: np.ndarray
    factor_covariance: np.ndarray
    specific_covariance: np.ndarray
    factor_types: dict[str, dict[str, float]]
    expected_returns: dict[str, float] = field(default_factory=dict)
    history: History | None = None
    factor_returns: dict[str, dict[dt.date, float]] = field(default_factory=dict)
    half_life: int | None = None
    shrinkage: str | None = None

    @property
    def is_estimated(self):
        return self.kind in ("history", "regression")

    @property
    def has_factors(self):
        return self.kind in ("factor", "regression")

    @property
    def covariance(self):
        common = self.exposures @ self.factor_covariance @ self.exposures.T
        return common + self.specific_covariance


@dataclass
class Book:
    """Measures, budgets, scenarios, losses and backtest are as in a config."""

    seed: int
    market: Market
    portfolios: dict[str, Portfolio] = field(default_factory=dict)
    as_of: dt.date = AS_OF
    riskless: list[str] = field(default_factory=list)
    mapping: dict[str, str] = field(default_factory=dict)
    proxies: dict[str, str] = field(default_factory=dict)
    # Those of series that have some history of their own.
    gap_proxies: dict[str, str] = field(default_factory=dict)
    betas: dict[str, float] = field(default_factory=dict)
    specific_risks: dict[str, float] = field(default_factory=dict)
    # Rows of instrument, ex-date and ratio.
    splits: list[tuple] = field(default_factory=list)
    max_uncovered: float | None = None
    # By classification, then instrument, then group.
    classifications: dict[str, dict[str, dict[str, float]]] = field(
        default_factory=dict
    )
    measures: list[dict] = field(default_factory=list)
    budgets: list[dict] = field(default_factory=list)
    scenarios: list[dict] = field(default_factory=list)
    losses: dict = field(default_factory=dict)
    backtest: dict = field(default_factory=dict)
    # If set, the rows and columns of every input are shuffled with this seed.
    shuffle: int | None = None
    features: set[str] = field(default_factory=set)

    def copy(self):
        """A copy to change. It shares the market, which is large: replace that."""
        return copy.deepcopy(self, {id(self.market): self.market})

    @property
    def has_draws(self):
        """The docs fix no random draw, so such a book is only held against itself."""
        history = self.market.history
        return bool(self.specific_risks or (history and history.is_filled))

    @property
    def plan(self):
        return self.portfolios[PLAN]

    @property
    def reported(self):
        return [name for name, each in self.portfolios.items() if each.is_reported]

    @property
    def known(self):
        """The instruments that have figures of their own, held or not."""
        return self.market.instruments

    def model_id(self, instrument):
        return self.mapping.get(instrument, instrument)

    def covers(self, instrument):
        series = self.proxies.get(instrument, instrument)
        return instrument in self.riskless or series in self.known

    def pass_a_day(self):
        """Moves on to a Saturday with the same market, and says whether it could."""
        self.as_of += dt.timedelta(days=1)
        return True

    def settle(self, name):
        """Brings a traded portfolio's values into line with its exposures."""

    def sleeves_of(self, name):
        """The portfolios that it holds itself."""
        held = dict.fromkeys(line.instrument for line in self.portfolios[name].lines)
        return [each for each in held if each in self.portfolios]

    def sleeves_under(self, name):
        """The portfolios that it holds at any depth."""
        found = []
        for sleeve in self.sleeves_of(name):
            found += [sleeve, *self.sleeves_under(sleeve)]
        return list(dict.fromkeys(found))
