"""Where a series' proxied returns come from. Its proxy may have a proxy in turn."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Indices, Mask, Vector
from riskbudget.domain.history import History, Proxy
from riskbudget.risk.models.specific import Loading


@dataclass(frozen=True)
class Link:
    """On some of a history's `dates`, the series `name` takes its returns from `proxy`.

    The series at the start of the chain moves by `carried` times as much as `name`.
    """

    name: str
    proxy: Proxy
    carried: float
    dates: Mask

    @property
    def specific_risk(self) -> float:
        """Return how much of `name`'s independent part reaches the start, a year."""
        return self.carried * self.proxy.specific_risk


def links_of(history: History, name: str) -> Iterator[Link]:
    """Yield the chain of proxies behind one series of the whole history, if any."""
    if name not in history.proxies:
        return
    dates = np.ones(len(history.dates), dtype=np.bool_)
    carried = 1.0
    seen = set()
    while name in history.proxies and name not in seen:
        seen.add(name)
        dates = dates & history.is_proxied[history.row_of[name]]
        proxy = history.proxies[name]
        yield Link(name, proxy, carried, dates)
        carried *= proxy.beta
        name = proxy.name


def origins_of(history: History, name: str) -> Indices:
    """Return, for each date, the row of the series whose return this one has."""
    origins = np.full(len(history.dates), history.row_of[name])
    for link in links_of(history, name):
        if link.proxy.name in history.row_of:
            origins[link.dates] = history.row_of[link.proxy.name]
    return origins


def independent_loadings(
    history: History, name: str, instrument: int, places: Indices, date_weights: Vector
) -> Iterator[Loading]:
    """Yield the independent parts that a series has at some places of the history.

    Each part has a shock for each date. The `date_weights` of the places sum to 1.
    """
    for link in links_of(history, name):
        if link.specific_risk:
            shocks = history.row_of[link.name] * len(history.dates) + places
            sizes = link.specific_risk * np.sqrt(date_weights) * link.dates[places]
            yield Loading(instrument, shocks, sizes)
