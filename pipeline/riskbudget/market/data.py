"""The market data of the whole book: where each instrument's figures come from."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.config.settings import Settings
from riskbudget.domain.arrays import Indices, Mask, Vector
from riskbudget.domain.history import History
from riskbudget.domain.lookup import Lookup, places_in
from riskbudget.domain.models import BookModel
from riskbudget.domain.periods import Period
from riskbudget.market.calendar import last_before_gap
from riskbudget.market.estimation import HistoryEstimator


@dataclass(frozen=True)
class Coverage:
    """How a model, or a history, covers some instruments.

    Each has a row there (its own or its proxy's), or is riskless, or is not covered.
    Two have the same number in `series` where one stands in for the other, or a third
    for both.
    """

    rows: Lookup
    riskless: Mask
    series: Indices

    @classmethod
    def of(
        cls,
        ids: Sequence[str],
        known: Sequence[str],
        riskless: Set[str],
        proxies: Mapping[str, str],
    ) -> "Coverage":
        """Return how the rows `known` cover `ids`, with these proxies standing in."""
        stand_ins = [proxies.get(name, name) for name in ids]
        is_riskless = np.array([name in riskless for name in stand_ins], dtype=np.bool_)
        rows = Lookup.of(stand_ins, among=known).only(~is_riskless)
        series = places_in(list(dict.fromkeys(stand_ins)), stand_ins)
        return cls(rows, is_riskless, series)

    @cached_property
    def covered(self) -> Mask:
        """Return which instruments have a row, or need none."""
        return self.rows.found | self.riskless

    def take(self, instruments: Lookup) -> "Coverage":
        """Return the coverage of some instruments. One not found is not covered."""
        riskless = instruments.take(self.riskless, otherwise=False)
        series = instruments.take(self.series, otherwise=len(self.series))
        return Coverage(instruments.through(self.rows), riskless, series)


@dataclass(frozen=True)
class StandIns:
    """What the user has set in place of instruments' own figures.

    `in_model` and `in_history` have the proxies that are in use there, by id.
    """

    riskless: frozenset[str]
    in_model: Mapping[str, str]
    in_history: Mapping[str, str]

    @classmethod
    def of(
        cls,
        model: BookModel,
        history: History | None,
        riskless: Set[str],
        proxies: Mapping[str, str],
    ) -> "StandIns":
        """Return the stand-ins. A proxy serves only what has no figures of its own."""
        proxies = _for_those_not_in(riskless, proxies)
        in_model = _for_those_not_in(set(model.ids), proxies)
        if history is None:
            return cls(frozenset(riskless), in_model, in_model)
        # Whatever is proxied in the model is in the history too, so that one
        # instrument is not two things in one report.
        with_returns = set(history.ids) - model.gaps.keys()
        in_history = _for_those_not_in(set(model.ids) & with_returns, proxies)
        return cls(frozenset(riskless), in_model, in_history)

    def for_id(self, name: str) -> tuple[bool, str | None, str | None]:
        """Return all that is set for one instrument, to compare with another date."""
        return name in self.riskless, self.in_model.get(name), self.in_history.get(name)


@dataclass(frozen=True)
class MarketData:
    """The model and the history, and how they serve `ids`: one for each code."""

    ids: list[str]
    model: BookModel
    model_period: Period
    """The time that the model's figures covered, as they were given."""

    estimator: HistoryEstimator
    """For a model that has no covariance of its own."""

    history: History | None
    is_history_read: bool
    """Whether any figure is taken straight from the history."""

    stand_ins: StandIns

    given_returns: Mapping[str, float]
    """The annual expected returns that the input `instruments` gives, by id."""

    @cached_property
    def in_model(self) -> Coverage:
        """Return how the model covers each instrument."""
        riskless = self.stand_ins.riskless
        return Coverage.of(self.ids, self.model.ids, riskless, self.stand_ins.in_model)

    @cached_property
    def in_history(self) -> Coverage:
        """Return how the history covers each instrument. With none, it covers none."""
        if self.history is None:
            return Coverage.of(self.ids, known=[], riskless=set(), proxies={})
        riskless = self.stand_ins.riskless
        proxies = self.stand_ins.in_history
        return Coverage.of(self.ids, self.history.ids, riskless, proxies)

    @property
    def covered(self) -> Mask:
        """Return which instruments the model covers. Only those have figures."""
        return self.in_model.covered

    @cached_property
    def early_ends(self) -> Mapping[int, dt.date]:
        """Return the date of each series that stops before the history does, by row."""
        if self.history is None:
            return {}
        dates = self.history.window_dates
        missing = self.history.missing
        ends = {}
        for row in np.flatnonzero(missing.any(axis=1)).tolist():
            last = last_before_gap(dates, np.flatnonzero(~missing[row]))
            if last and last < dates[-1].item():
                ends[row] = last
        return ends

    @cached_property
    def expected_returns(self) -> Vector:
        """Return each instrument's given return, else its proxy's, else NaN."""
        given = self.given_returns
        proxies = self.stand_ins.in_model
        sources = [
            name if name in given else proxies.get(name, name) for name in self.ids
        ]
        return np.array([given.get(source, np.nan) for source in sources])

    @cached_property
    def proxies(self) -> Mapping[int, str]:
        """Return the proxy of each instrument for which one stands in, by code."""
        in_use = self.stand_ins.in_model
        if self.is_history_read:
            in_use = self.stand_ins.in_history
        codes = enumerate(self.ids)
        return {code: in_use[name] for code, name in codes if name in in_use}


def market_data_of(
    ids: list[str],
    settings: Settings,
    *,
    model: BookModel,
    history: History | None,
    proxies: Mapping[str, str],
    expected_returns: Vector,
) -> MarketData:
    """Return the market data of `ids`, which has every id that any input names.

    `expected_returns` are those given for `ids`, over one period of the model.
    """
    annual_returns = (expected_returns * settings.model_period.per_year).tolist()
    by_id = zip(ids, annual_returns, strict=True)
    return MarketData(
        ids=ids,
        model=model,
        model_period=settings.model_period,
        estimator=HistoryEstimator(
            half_life=settings.model.half_life, shrinks=bool(settings.model.shrinkage)
        ),
        history=history,
        is_history_read=bool(settings.history_readers),
        stand_ins=StandIns.of(model, history, set(settings.inputs.riskless), proxies),
        given_returns={name: mean for name, mean in by_id if not math.isnan(mean)},
    )


def _for_those_not_in(known: Set[str], proxies: Mapping[str, str]) -> dict[str, str]:
    return {name: proxy for name, proxy in proxies.items() if name not in known}
