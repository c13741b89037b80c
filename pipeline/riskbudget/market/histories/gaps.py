"""Gaps that no calendar can span, closed with a proxy's returns or a regression's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from riskbudget.domain.arrays import Dates, Mask, Vector
from riskbudget.domain.history import History, Proxy
from riskbudget.domain.periods import Period
from riskbudget.market.calendar import (
    MOST_WEEKDAYS_SPANNED,
    weekday_numbers,
)

_TOTAL_LOSS = -1.0


@dataclass(frozen=True)
class StandIn:
    """What may stand in for a series: one row of a history, on the same dates."""

    returns: Vector
    has_figure: Mask
    stamps: Dates | None = None


def gaps_of(history: History, has_own: Mask, has_stand_in: Mask) -> Mask:
    """Return the dates on which a series lacks a figure, and a stand-in may give one.

    A holiday is not among them: the next return spans it, so its move would count
    twice. Nor is one at either end of the stand-in's dates.
    """
    gaps = has_stand_in & ~has_own
    if history.period is not Period.DAY or not gaps.any() or not has_own.any():
        return gaps
    weekdays = weekday_numbers(history.dates)
    first, last = weekdays[has_stand_in][[0, -1]]
    anchors = np.concatenate([[first], weekdays[has_own], [last]])
    own_so_far = np.cumsum(has_own)
    is_long = anchors[own_so_far + 1] - anchors[own_so_far] > MOST_WEEKDAYS_SPANNED
    return np.asarray(gaps & is_long)


def with_gaps_closed(
    own: History,
    proxies: Mapping[str, Proxy],
    cash: Mapping[str, StandIn],
    fills: Mapping[int, StandIn],
) -> History:
    """Return the history with each gap closed by a proxy, or else by one of `fills`.

    `proxies` are those of the series that have some returns of their own. `cash` has
    the riskless ids.
    """
    if not proxies and not fills:
        return own
    draft = _Draft(own)
    proxied_rows = {own.row_of[name] for name in proxies}
    for row in sorted(fills.keys() - proxied_rows):
        draft.fill(row, fills[row])
    for name in _proxies_first(proxies):
        draft.take_from_proxy(name, proxies[name], cash)
    for row in sorted(fills.keys() & proxied_rows):
        draft.fill(row, fills[row])
    return draft.history


def _proxies_first(proxies: Mapping[str, Proxy]) -> Iterator[str]:
    """Yield the ids, each after its proxy where that has a proxy too."""
    seen = set()
    for name in sorted(proxies):
        chain = []
        while name in proxies and name not in seen:
            seen.add(name)
            chain.append(name)
            name = proxies[name].name
        yield from reversed(chain)


class _Draft:
    """A copy of a `history`, whose gaps are closed one series at a time."""

    def __init__(self, own: History) -> None:
        self._proxies: dict[str, Proxy] = {}
        self.history = replace(own.take(np.arange(len(own.ids))), proxies=self._proxies)

    def fill(self, row: int, stand_in: StandIn) -> None:
        """Close a series' gaps with a regression's returns."""
        self.history.is_filled[row] = self._splice(row, stand_in)

    def take_from_proxy(
        self, name: str, proxy: Proxy, cash: Mapping[str, StandIn]
    ) -> None:
        """Close a series' gaps with beta times its proxy's returns, if that has any."""
        history = self.history
        row = history.row_of[name]
        if proxy.name in cash:
            stand_in = cash[proxy.name]
        elif proxy.name in history.row_of:
            source = history.row_of[proxy.name]
            stamps = None if history.stamps is None else history.stamps[source]
            stand_in = StandIn(
                history.returns[source], history.has_figure[source], stamps
            )
        else:
            return
        scaled = replace(stand_in, returns=proxy.beta * stand_in.returns)
        history.is_proxied[row] = self._splice(row, scaled)
        if history.is_proxied[row].any():
            self._proxies[name] = proxy

    def _splice(self, row: int, stand_in: StandIn) -> Mask:
        """Copy the stand-in into a row's gaps, and return where it gave a return."""
        history = self.history
        gaps = gaps_of(history, history.has_figure[row], stand_in.has_figure)
        taken = gaps | self._ends_of(gaps, row)
        returns = np.maximum(stand_in.returns, _TOTAL_LOSS)
        if history.spans_holidays:
            # A gap may end on the stand-in's holiday, when its price is unchanged.
            returns = np.where(stand_in.has_figure, returns, 0)
            counted = self._growth_counted(gaps, row, stand_in)
            returns = np.where(counted == 1, returns, (1 + returns) / counted - 1)
        history.returns[row, taken] = returns[taken]
        history.has_figure[row] |= gaps
        if history.stamps is not None and stand_in.stamps is not None:
            history.stamps[row, gaps] = stand_in.stamps[gaps]
        return np.asarray(taken & ~np.isnan(returns))

    def _growth_counted(self, gaps: Mask, row: int, stand_in: StandIn) -> Vector:
        """Return, by date, the series' own growth inside the stand-in's return.

        It is 1, but where a gap begins on the stand-in's holiday: its next return then
        spans days that the series has had already.
        """
        own = self.history.returns[row]
        places = np.flatnonzero(stand_in.has_figure)
        before = places[:-1]
        after = places[1:]
        has_own_so_far = np.cumsum(~np.isnan(own))
        overlaps = gaps[after] & (has_own_so_far[after] > has_own_so_far[before])
        growth = np.ones(len(own))
        for start, end in zip(before[overlaps], after[overlaps], strict=True):
            growth[end] = np.nanprod(1 + own[start + 1 : end])
        return growth

    def _ends_of(self, gaps: Mask, row: int) -> Mask:
        """Return the figure after each gap, where that has no return: a first price."""
        history = self.history
        places = np.flatnonzero(history.has_figure[row] | gaps)
        before = places[:-1]
        after = places[1:]
        is_end = gaps[before] & ~gaps[after] & np.isnan(history.returns[row, after])
        if history.spans_holidays:
            weekdays = weekday_numbers(history.dates)
            is_end &= weekdays[after] - weekdays[before] <= MOST_WEEKDAYS_SPANNED
        ends = np.zeros_like(gaps)
        ends[after[is_end]] = True
        return ends
