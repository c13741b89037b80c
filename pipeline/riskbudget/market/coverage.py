"""Whose figures stand for each instrument: its own, a proxy's, or none."""

from collections.abc import Hashable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from riskbudget.domain.arrays import Indices, Mask, Vector
from riskbudget.domain.history import Proxy
from riskbudget.domain.lookup import Lookup, places_in
from riskbudget.domain.models import BookModel, RiskModel

_Model = TypeVar("_Model", bound=RiskModel)


@dataclass(frozen=True)
class Coverage:
    """How a model, or a history, covers some instruments.

    Each has a row there (its own or its proxy's), or is riskless, or is not covered.
    It moves by its entry in `betas` times that row, and has `specific_risks` besides.
    Two have the same number in `series` where the data cannot tell their moves apart,
    as one stands in for the other, or a third for both.
    """

    rows: Lookup
    riskless: Mask
    is_proxied: Mask
    betas: Vector
    specific_risks: Vector
    series: Indices

    @classmethod
    def of(
        cls,
        ids: Sequence[str],
        known: Sequence[str],
        riskless: Set[str],
        proxies: Mapping[str, Proxy],
        mostly_proxied: Mapping[str, Proxy],
    ) -> "Coverage":
        """Return how the rows `known` cover `ids`, with these proxies standing in.

        Those that are `mostly_proxied` have a row of their own, that is mostly not.
        """
        stand_ins = [proxies.get(name) or Proxy(name) for name in ids]
        names = [stand_in.name for stand_in in stand_ins]
        has_no_row = np.array([name in riskless for name in names], dtype=np.bool_)
        specific_risks = np.array([stand_in.specific_risk for stand_in in stand_ins])

        alike = {
            name: proxy.name
            for name, proxy in {**mostly_proxied, **proxies}.items()
            if not proxy.specific_risk
        }
        series = [_last_in_chain(name, alike) for name in ids]
        return cls(
            rows=Lookup.of(names, among=known).only(~has_no_row),
            riskless=has_no_row & (specific_risks == 0),
            is_proxied=np.array([name in proxies for name in ids], dtype=np.bool_),
            betas=np.where(has_no_row, 0, [stand_in.beta for stand_in in stand_ins]),
            specific_risks=specific_risks,
            series=places_in(list(dict.fromkeys(series)), series),
        )

    @cached_property
    def covered(self) -> Mask:
        """Return which instruments have a row, or need none."""
        return np.asarray(self.rows.found | (self.betas == 0))

    @property
    def is_as_its_rows(self) -> bool:
        """Return whether no beta and no specific risk sets any apart from its row."""
        return (
            not self.specific_risks.any() and (self.betas[self.rows.found] == 1).all()
        )

    def applied_to(self, model: _Model) -> _Model:
        """Return the instruments' annual model, from that of their rows."""
        if self.is_as_its_rows:
            return model
        added = self.specific_risks**2 * self.covered
        return cast(_Model, model.scaled(self.betas, added))

    def through(self, prices: Lookup, *, has_terms: Mask, is_unfit: Mask) -> "Coverage":
        """Return the coverage where what `has_terms` has that of its entry in `prices`.

        With no price it needs no row. What `is_unfit` is not covered at all.
        """
        of_prices = self.take(prices)

        def chosen(of_price: Any, own: Any) -> Any:
            return np.where(has_terms & prices.found, of_price, own)

        betas = chosen(of_prices.betas, np.where(has_terms, 0, self.betas))
        return Coverage(
            rows=of_prices.rows.only(~is_unfit),
            riskless=self.riskless & ~has_terms & ~is_unfit,
            is_proxied=of_prices.is_proxied,
            betas=np.where(is_unfit, 1, betas),
            specific_risks=of_prices.specific_risks,
            series=chosen(of_prices.series, self.series),
        )

    def take(self, instruments: Lookup) -> "Coverage":
        """Return the coverage of some instruments. One not found is not covered."""
        return Coverage(
            rows=instruments.through(self.rows),
            riskless=instruments.take(self.riskless, otherwise=False),
            is_proxied=instruments.take(self.is_proxied, otherwise=False),
            betas=instruments.take(self.betas, otherwise=1),
            specific_risks=instruments.take(self.specific_risks, otherwise=0),
            series=instruments.take(self.series, otherwise=len(self.series)),
        )


@dataclass(frozen=True)
class StandIns:
    """What the user has set in place of instruments' own figures.

    `proxies` are all that are named, by id. Those `in_model` and `in_history` stand in
    wholly there. The others serve for any gaps in the history.
    """

    riskless: frozenset[str]
    proxies: Mapping[str, Proxy]
    in_model: Mapping[str, Proxy]
    in_history: Mapping[str, Proxy]

    @classmethod
    def of(
        cls,
        model: BookModel,
        with_returns: Set[str] | None,
        riskless: Set[str],
        proxies: Mapping[str, Proxy],
    ) -> "StandIns":
        """Return the stand-ins. `with_returns` are the ids of any history."""
        proxies = for_those_not_in(riskless, proxies)
        in_model = for_those_not_in(set(model.ids), proxies)
        in_history = in_model
        if with_returns is not None:
            # Whatever is proxied in the model is in the history too, so that one
            # instrument is not two things in one report.
            in_history = for_those_not_in(set(model.ids) & with_returns, proxies)
        return cls(frozenset(riskless), proxies, in_model, in_history)

    @cached_property
    def key(self) -> Hashable:
        """Return a value that equal stand-ins share."""
        sets = (self.proxies, self.in_model, self.in_history)
        return self.riskless, *(frozenset(proxies.items()) for proxies in sets)

    def widened_by(self, other: "StandIns") -> "StandIns":
        """Return these, with all that stand in wholly in the `other`."""
        return replace(
            self,
            in_model={**other.in_model, **self.in_model},
            in_history={**other.in_history, **self.in_history},
        )

    def for_id(self, name: str, with_gaps: Set[str]) -> list[bool | Proxy | None]:
        """Return all that is set for one instrument, to compare with another date.

        For one of those `with_gaps`, the proxy counts whether it stands in wholly or in
        part. What is set for a proxy with gaps counts too.
        """
        settings: list[bool | Proxy | None] = [name in self.riskless]
        if name not in with_gaps:
            proxy = self.in_history.get(name)
            settings += [self.in_model.get(name), proxy]
            name = proxy.name if proxy else name
        seen = set()
        while name in with_gaps and name not in seen:
            seen.add(name)
            proxy = self.proxies.get(name)
            settings.append(proxy)
            name = proxy.name if proxy else name
        return settings


def _last_in_chain(name: str, links: Mapping[str, str]) -> str:
    """Return the id that the links lead to; of any that form a ring, the first."""
    chain = [name]
    while chain[-1] in links:
        if links[chain[-1]] in chain:
            return min(chain[chain.index(links[chain[-1]]) :])
        chain.append(links[chain[-1]])
    return chain[-1]


def for_those_not_in(known: Set[str], proxies: Mapping[str, Proxy]) -> dict[str, Proxy]:
    """Return the proxies of the ids that are not `known`."""
    return {name: proxy for name, proxy in proxies.items() if name not in known}
