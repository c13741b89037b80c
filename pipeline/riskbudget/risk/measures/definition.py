"""What a measure is, and what its method declares.

No other file tests a method's name. Each asks the method instead.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from riskbudget.domain.arrays import Mask, Matrix, Vector
from riskbudget.domain.measures import MeasureKind
from riskbudget.domain.periods import Horizon, Period
from riskbudget.domain.views import View
from riskbudget.risk.measures.function import RiskFunction, Tail
from riskbudget.risk.measures.outcomes import Outcomes
from riskbudget.risk.measures.volatility import Volatility
from riskbudget.risk.models.draws import Streams
from riskbudget.risk.models.history import sample_model

TAIL_KINDS = frozenset({MeasureKind.VAR, MeasureKind.ES})

LOWEST_MOVE = -0.99
"""A return that is scaled or drawn stops here, as nothing has a price below zero."""


@dataclass(frozen=True)
class ChoiceSetting:
    """A config key that takes one of some words, for these `kinds` of measure."""

    name: str
    choices: tuple[str, ...]
    default: str | None = None
    kinds: frozenset[MeasureKind] = TAIL_KINDS


@dataclass(frozen=True)
class NumberSetting:
    """A config key that takes a number: a whole one, if its default is whole."""

    name: str
    default: int | float | None
    above: int | float
    at_most: int | float
    kinds: frozenset[MeasureKind] = TAIL_KINDS


class Objection(NamedTuple):
    """Why a measure cannot be computed as it is set, and what to do."""

    what: str
    fix: str


@dataclass(frozen=True)
class Measure:
    """One entry of [[measures]], with every default filled in.

    `options` has a value for each of the method's own settings.
    """

    name: str
    kind: MeasureKind
    method: "ModelMethod | HistoryMethod"
    confidence: float
    horizon: Horizon
    counts_mean: bool
    has_interval: bool
    seed: int
    options: Mapping[str, Any]

    @property
    def tail(self) -> Tail:
        """Return the tail that a VaR or an ES is about."""
        return Tail(self.kind, self.confidence)

    @property
    def needs_expected_returns(self) -> bool:
        """Return whether it counts them. One that reads the history uses its means."""
        return self.counts_mean and not self.method.reads_history


@dataclass(frozen=True)
class ModelFigures:
    """What a `ModelMethod` computes from.

    `volatility` and `means` (N) are annual. The means are zeros unless the measure
    counts them. The model was given for a period of which a year has
    `periods_per_year`.
    """

    volatility: Volatility
    means: Vector
    periods_per_year: float
    draw: Callable[[Streams], Matrix] | None = None
    """Returns normal draws (draws × N) with the annual covariance, and no mean."""


@dataclass(frozen=True)
class Forecast:
    """What the model says of K drivers' moves over a year.

    `draw` and `means` are as in `ModelFigures`. `is_relative` marks the returns.
    """

    draw: Callable[[Streams], Matrix]
    means: Vector
    is_relative: Mask


def stopped(moves: Matrix, is_relative: Mask) -> Matrix:
    """Return the same array of moves (S × K), with no return under `LOWEST_MOVE`."""
    return np.asarray(np.maximum(moves, LOWEST_MOVE, out=moves, where=is_relative))


@dataclass(frozen=True)
class Method(ABC):
    """A way to compute VaR and ES. A new one extends ModelMethod or HistoryMethod."""

    # Its settings.

    name: ClassVar[str]
    """Its name in the config, and in the table `measures`."""

    settings: ClassVar[tuple[ChoiceSetting | NumberSetting, ...]] = ()
    """The config keys that it adds to those of every measure."""

    counts_mean: ClassVar[bool] = False
    """The default of the key `mean`."""

    draws_at_random: ClassVar[bool] = False
    """Whether the key `seed` applies."""

    # What it needs, and where it is defined.

    reads_history: ClassVar[bool]
    """Whether it computes from past returns, rather than from the model."""

    views: ClassVar[frozenset[View]] = frozenset(View)
    """It is left out of any other view, and a budget there is refused."""

    requirement: ClassVar[str | None] = None
    """What it needs of the weights, in words, if its total can be NaN without that."""

    is_convex: ClassVar[bool] = False
    """Whether R(w) is convex, so that one search finds the smallest cure."""

    revalues: ClassVar[bool] = False
    """Whether it takes the drivers' moves to the horizon, and then revalues. If so, it
    has `horizon_moves` and `from_outcomes`. If not, it scales one period's profits."""

    scales_to_horizon: ClassVar[bool] = True
    """Whether it scales one period's figure, rather than build up the horizon."""

    # Its words in the report and in warnings.

    label: ClassVar[str]
    """What a measure's name shows of it: "value at risk (95%, 1 year, LABEL)"."""

    sentence: ClassVar[str]
    """What it assumes, for the section on method. It has no full stop."""

    why_unreliable: ClassVar[str] = "it is outside the range of its method"
    """Where the risk is not `valid`, a warning gives this reason."""

    why_untestable: ClassVar[str] = "it is undefined for that part of the portfolio"
    """Where a budget's figure is NaN, this is its `reason`."""

    @abstractmethod
    def forecasts(
        self,
        measure: Measure,
        windows: Matrix,
        net_weight: float,
        half_life: float | None,
    ) -> Vector:
        """Return one period's VaR from each column of `windows`, for the backtest.

        A column holds the past returns of a portfolio whose weights, with any
        offsetting cash, sum to `net_weight`. `half_life` is the model's, in periods.
        """

    def from_outcomes(
        self, measure: Measure, outcomes: Outcomes, drift: Vector
    ) -> RiskFunction:
        """Return the risk function on the profits at its `horizon_moves`.

        `drift` (N) is added to each.
        """
        raise NotImplementedError(f"{self.name} does not revalue")

    def objections(self, measure: Measure, period: Period) -> Iterator[Objection]:
        """Yield each reason to refuse the measure, on data of that period."""
        yield from ()

    def observations_needed(self, measure: Measure, periods: float) -> int:
        """Return the fewest dates of history, for a horizon of so many periods."""
        return 2  # The fewest that have a variance.

    def draw_count(self, measure: Measure) -> int:
        """Return how many scenarios it draws at random."""
        return 0

    def volatility_multiple(self, measure: Measure) -> float | None:
        """Return k if R = k·σ − wᵀμ, for annual σ. Only then it splits by factor."""
        return None


class ModelMethod(Method):
    """A method that computes from the risk model and the expected returns."""

    reads_history = False

    @abstractmethod
    def from_model(
        self, measure: Measure, model: ModelFigures, years: float
    ) -> RiskFunction:
        """Return the measure's risk function over a horizon of `years`."""

    def horizon_moves(
        self, measure: Measure, forecast: Forecast, years: float
    ) -> Matrix:
        """Return the drivers' moves (S × K) to revalue at, if it `revalues`."""
        raise NotImplementedError(f"{self.name} does not revalue")

    def forecasts(
        self,
        measure: Measure,
        windows: Matrix,
        net_weight: float,
        half_life: float | None,
    ) -> Vector:
        """Return one period's VaR from each window's own mean and deviation."""
        # Each window stands as an instrument, and one period as a year.
        volatility = Volatility(sample_model(windows, half_life=half_life))
        means = np.zeros(windows.shape[1])
        if measure.counts_mean:
            means = windows.mean(axis=0)
        model = ModelFigures(volatility, means, periods_per_year=1)
        return self.from_model(measure, model, years=1).unit_risks.long


class HistoryMethod(Method):
    """A method that computes from past returns alone."""

    reads_history = True

    @abstractmethod
    def from_history(
        self, measure: Measure, returns: Matrix, periods: float
    ) -> RiskFunction:
        """Return the risk function on `returns` (T × N), over so many `periods`."""

    def horizon_moves(
        self, measure: Measure, moves: Matrix, is_relative: Mask, periods: float
    ) -> Matrix:
        """Return the moves (S × K) to revalue at, from past ones, if it `revalues`."""
        raise NotImplementedError(f"{self.name} does not revalue")

    def forecasts(
        self,
        measure: Measure,
        windows: Matrix,
        net_weight: float,
        half_life: float | None,
    ) -> Vector:
        """Return one period's VaR from each window, which stands as an instrument."""
        return self.from_history(measure, windows, periods=1).unit_risks.long

    def observations_needed(self, measure: Measure, periods: float) -> int:
        """Return the fewest dates of history, for a horizon of so many periods."""
        return 4  # The fewest that have a kurtosis.
