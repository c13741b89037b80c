"""Lines to portfolios: ids become codes, and sleeves are looked through."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from riskbudget.domain.lookup import Lookup
from riskbudget.domain.portfolio import (
    Benchmark,
    Liabilities,
    Portfolio,
    Positions,
    Sleeve,
)
from riskbudget.errors import Problem
from riskbudget.errors.wording import quoted
from riskbudget.load.lines import Lines
from riskbudget.load.portfolio_tree import PortfolioTree


@dataclass(frozen=True)
class _LookedThrough:
    """`positions` is `direct` plus the sleeves, which have no benchmarks as yet."""

    direct: Positions
    sleeves: tuple[Sleeve, ...]
    positions: Positions


def portfolios_of(tree: PortfolioTree, ids: list[str]) -> dict[str, Portfolio]:
    """Return each portfolio to report, by name. A code is a place in `ids`."""
    direct = _direct_positions(tree, ids)
    flat: dict[str, _LookedThrough] = {}
    for name in tree.inner_first:
        sleeves = _sleeves(tree.lines[name], tree.sleeves[name], flat)
        parts = [direct[name], *(sleeve.looked_through for sleeve in sleeves)]
        positions = Positions.summed(parts) if sleeves else direct[name]
        flat[name] = _LookedThrough(direct[name], sleeves, positions)
    return {name: _portfolio(name, tree, flat) for name in tree.entries}


def check_liabilities(tree: PortfolioTree) -> Iterator[Problem]:
    """Yield a problem for each surplus whose assets or liabilities have no value."""
    for name, entry in tree.entries.items():
        if not entry.liabilities:
            continue
        assets = tree.lines[name].net_asset_value
        owed = tree.lines[entry.liabilities].net_asset_value
        if not assets or not owed:
            yield Problem(
                f"portfolio {quoted(name)}",
                f"the surplus needs the values of {quoted(name)} "
                f"and {quoted(entry.liabilities)}",
                "Give values in positions, or value under [[portfolios]].",
            )


def _direct_positions(tree: PortfolioTree, ids: list[str]) -> dict[str, Positions]:
    """Return each portfolio's lines that are not sleeves."""
    # One look-up for all portfolios, since each has to index the ids afresh.
    every_name = pl.concat([lines.names for lines in tree.lines.values()])
    every_line = Lookup.of(every_name, among=ids)
    direct = {}
    start = 0
    for name, lines in tree.lines.items():
        is_instrument = np.ones(len(lines.names), dtype=np.bool_)
        if tree.sleeves[name]:
            is_instrument = ~lines.names.is_in(tree.sleeves[name]).to_numpy()
        own_lines = Lookup.complete(start + np.flatnonzero(is_instrument))
        direct[name] = Positions(
            codes=own_lines.through(every_line).places,
            exposures=lines.exposures[is_instrument],
            values=lines.values[is_instrument],
        )
        start += len(lines.names)
    return direct


def _sleeves(
    lines: Lines, names: tuple[str, ...], flat: Mapping[str, _LookedThrough]
) -> tuple[Sleeve, ...]:
    if not names:
        return ()
    line_of = {name: line for line, name in enumerate(lines.names)}
    return tuple(
        Sleeve(
            name=name,
            exposure=lines.exposures[line_of[name]],
            value=lines.values[line_of[name]],
            positions=flat[name].positions,
            benchmark=None,
        )
        for name in names
    )


def _portfolio(
    name: str, tree: PortfolioTree, flat: Mapping[str, _LookedThrough]
) -> Portfolio:
    entry = tree.entries[name]
    sleeves = flat[name].sleeves
    benchmark = None
    if entry.benchmark:
        benchmark = Benchmark(entry.benchmark, flat[entry.benchmark].positions)
        # A sleeve's own benchmark matters only in splitting a tracking error.
        sleeves = tuple(_with_benchmark(sleeve, tree, flat) for sleeve in sleeves)
    return Portfolio(
        name=name,
        net_asset_value=tree.lines[name].net_asset_value,
        direct=flat[name].direct,
        sleeves=sleeves,
        positions=flat[name].positions,
        benchmark=benchmark,
        liabilities=_liabilities(name, tree, flat),
        information_ratio=entry.information_ratio,
        related=tree.related(name),
    )


def _with_benchmark(
    sleeve: Sleeve, tree: PortfolioTree, flat: Mapping[str, _LookedThrough]
) -> Sleeve:
    entry = tree.entries.get(sleeve.name)
    if not entry or not entry.benchmark:
        return sleeve
    return replace(sleeve, benchmark=flat[entry.benchmark].positions)


def _liabilities(
    name: str, tree: PortfolioTree, flat: Mapping[str, _LookedThrough]
) -> Liabilities | None:
    """Return the liabilities, as fractions of the assets' value."""
    liabilities = tree.entries[name].liabilities
    if not liabilities:
        return None
    assets = tree.lines[name].net_asset_value
    owed = tree.lines[liabilities].net_asset_value
    if not assets or not owed:
        return None  # `check_liabilities` refuses this.
    scale = owed / assets
    positions = flat[liabilities].positions.scaled(exposure=scale, value=scale)
    return Liabilities(liabilities, positions, funding_ratio=assets / owed)
