"""The market data of the whole book: where each instrument's figures come from."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.config.settings import Settings
from riskbudget.domain.arrays import Mask, Vector
from riskbudget.domain.history import History
from riskbudget.domain.lookup import Lookup
from riskbudget.domain.models import BookModel
from riskbudget.domain.periods import Period
from riskbudget.market.estimation import HistoryEstimator


@dataclass(frozen=True)
class Coverage:
    """How a model, or a history, covers some instruments.

    Each has a row there (its own or its proxy's), or is riskless, or is not covered.
    """

    rows: Lookup
    riskless: Mask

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
        return cls(Lookup.of(stand_ins, among=known).only(~is_riskless), is_riskless)

    @cached_property
    def covered(self) -> Mask:
        """Return which instruments have a row, or need none."""
        return self.rows.found | self.riskless

    def take(self, instruments: Lookup) -> "Coverage":
        """Return the coverage of some instruments. One not found is not covered."""
        riskless = instruments.take(self.riskless, otherwise=False)
        return Coverage(instruments.through(self.rows), riskless)


@dataclass(frozen=True)
class MarketData:
    """The model and the history. The rest is by instrument code."""

    model: BookModel
    model_period: Period
    """The time that the model's figures covered, as they were given."""

    estimator: HistoryEstimator
    """For a model that has no covariance of its own."""

    history: History | None
    in_model: Coverage
    in_history: Coverage

    expected_returns: Vector
    """Annual, and NaN where the input `instruments` gives none."""

    proxies: Mapping[int, str]
    """The proxy of each instrument for which one stands in."""

    @property
    def covered(self) -> Mask:
        """Return which instruments the model covers. Only those have figures."""
        return self.in_model.covered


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
    riskless = set(settings.inputs.riskless)
    # A proxy stands in only where the instrument has no row of its own.
    modelled = set(model.ids) | riskless
    model_proxies = _for_those_not_in(modelled, proxies)
    # Whatever is proxied in the model is in the history too, so that one instrument
    # is not two things in one report.
    history_ids = history.ids if history else []
    with_returns = set(history_ids) - model.gaps.keys()
    history_proxies = _for_those_not_in(modelled & with_returns, proxies)

    in_history = Coverage(Lookup.empty(len(ids)), np.zeros(len(ids), dtype=np.bool_))
    if history:
        in_history = Coverage.of(ids, history_ids, riskless, history_proxies)

    stand_ins = Lookup.of([model_proxies.get(name, name) for name in ids], among=ids)
    of_proxy = stand_ins.take(expected_returns, otherwise=np.nan)
    own_or_proxy = np.where(np.isnan(expected_returns), of_proxy, expected_returns)

    in_use = history_proxies if settings.history_readers else model_proxies
    in_use = _for_those_not_in(riskless, in_use)
    return MarketData(
        model=model,
        model_period=settings.model_period,
        estimator=HistoryEstimator(
            half_life=settings.model.half_life, shrinks=bool(settings.model.shrinkage)
        ),
        history=history,
        in_model=Coverage.of(ids, model.ids, riskless, model_proxies),
        in_history=in_history,
        expected_returns=own_or_proxy * settings.model_period.per_year,
        proxies={code: in_use[name] for code, name in enumerate(ids) if name in in_use},
    )


def _for_those_not_in(known: Set[str], proxies: Mapping[str, str]) -> dict[str, str]:
    return {name: proxy for name, proxy in proxies.items() if name not in known}
