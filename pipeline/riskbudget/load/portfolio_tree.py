"""Which portfolios the run covers, and which of them hold which as sleeves."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from riskbudget.config.inputs import PortfolioSettings
from riskbudget.config.settings import Settings, matching
from riskbudget.domain.classification import other_spellings
from riskbudget.domain.portfolio import SleeveKind
from riskbudget.errors import Problem, refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted, suggestion
from riskbudget.files import limits
from riskbudget.load.holding_names import NO_ID
from riskbudget.load.letter_case import check_portfolio_case
from riskbudget.load.lines import Divisor, Lines, lines_of
from riskbudget.load.position_rows import PositionRows
from riskbudget.load.records import among


@dataclass(frozen=True)
class PortfolioTree:
    """`entries` are the portfolios to report, each with its settings.

    `lines` and `sleeves` cover those, and every portfolio that they refer to.
    `inner_first` has the same portfolios, each after all of its sleeves. `holdings`
    has the money in each sleeve, from every portfolio of the positions that holds it.
    `sleeve_kinds` are those that the config declares. `other_spellings` are the
    portfolios whose names differ from each one's only in letter case.
    """

    rows: PositionRows
    entries: Mapping[str, PortfolioSettings]
    lines: Mapping[str, Lines]
    sleeves: Mapping[str, tuple[str, ...]]
    inner_first: tuple[str, ...]
    holdings: Mapping[str, tuple[float, ...]]
    sleeve_kinds: Mapping[str, SleeveKind]
    other_spellings: Mapping[str, tuple[str, ...]]

    @cached_property
    def listed(self) -> frozenset[str]:
        """Return the id of every instrument on any of the portfolios' lines."""
        every_line = {name: lines.names for name, lines in self.lines.items()}
        return self._instruments_among(every_line)

    @cached_property
    def held(self) -> frozenset[str]:
        """Return those that have an exposure. The others need no market data."""
        exposed = {
            name: lines.names.filter(lines.exposures != 0)
            for name, lines in self.lines.items()
        }
        return self._instruments_among(exposed)

    def _instruments_among(self, lines: Mapping[str, pl.Series]) -> frozenset[str]:
        instruments = []
        for name, names in lines.items():
            if self.sleeves[name]:
                names = names.filter(~names.is_in(self.sleeves[name]))
            instruments.append(names)
        return frozenset(pl.concat(instruments).unique() if instruments else ())

    def related(self, name: str) -> frozenset[str]:
        """Return the portfolio, its benchmark, its liabilities, and their sleeves."""
        related: set[str] = set()
        pending = set(_named_by(self.entries[name]))
        while pending:
            related |= pending
            held = {sleeve for holder in pending for sleeve in self.sleeves[holder]}
            pending = held - related
        return frozenset(related)


def portfolio_tree(
    rows: PositionRows, settings: Settings, diagnostics: Diagnostics
) -> PortfolioTree:
    """Return the tree of all the portfolios that are sound, and log the faults."""
    entries = _entries(settings.portfolios, list(rows.by_portfolio), diagnostics)
    walk = _SleeveWalk(rows, entries)
    for entry in entries.values():
        for name in _named_by(entry):
            with diagnostics.collecting():
                walk.visit(path=(name,))
    named = {name for entry in entries.values() for name in _named_by(entry)}
    for name, lines in walk.lines.items():
        # An overlay that is only looked through needs no value of its own.
        if name in named or lines.divisor is not Divisor.LACKING:
            diagnostics.record(lines.diagnostics)
    if not settings.inputs.max_uncovered and NO_ID not in settings.inputs.riskless:
        nameless = sorted(rows.nameless.keys() & walk.lines.keys())
        diagnostics.record(rows.nameless[name] for name in nameless)
    spellings = other_spellings(rows.by_portfolio)
    diagnostics.record(check_portfolio_case(spellings, walk.lines))
    return PortfolioTree(
        rows=rows,
        entries=entries,
        lines=walk.lines,
        sleeves=walk.sleeves,
        inner_first=tuple(walk.depths),
        holdings=walk.holdings,
        sleeve_kinds=settings.inputs.sleeve_kinds,
        other_spellings=spellings,
    )


def _named_by(entry: PortfolioSettings) -> list[str]:
    return [name for name in (entry.name, entry.benchmark, entry.liabilities) if name]


class _SleeveWalk:
    """Goes down through sleeves, and keeps what it learns of each portfolio.

    A portfolio joins `depths`, its count of levels below it, once its sleeves have.
    """

    def __init__(
        self, rows: PositionRows, entries: Mapping[str, PortfolioSettings]
    ) -> None:
        self.lines: dict[str, Lines] = {}
        self.sleeves: dict[str, tuple[str, ...]] = {}
        self.depths: dict[str, int] = {}
        self._rows = rows
        self._entries = entries
        every_row = pl.concat(rows.by_portfolio.values())
        sleeve_rows = every_row.filter(among("instrument", list(rows.by_portfolio)))
        self._holders = set(sleeve_rows["portfolio"])
        self.holdings = _holdings_by_sleeve(sleeve_rows, rows, entries)

    def visit(self, path: tuple[str, ...]) -> None:
        """Take in the last portfolio of `path`, in which each holds the next."""
        name = path[-1]
        self._check(path)
        if name in self.depths:
            return
        entry = self._entries.get(name)
        self.lines[name] = lines_of(self._rows, name, _stated_value(self._rows, entry))
        self.sleeves[name] = self._sleeves_of(name)
        for sleeve in self.sleeves[name]:
            self.visit((*path, sleeve))
        levels = (1 + self.depths[sleeve] for sleeve in self.sleeves[name])
        self.depths[name] = max(levels, default=0)

    def _check(self, path: tuple[str, ...]) -> None:
        name = path[-1]
        if name in path[:-1]:
            cycle = " holds ".join(map(quoted, path[path.index(name) :]))
            raise refusal(
                "positions",
                f"sleeves form a cycle: {cycle}",
                "Remove one of these holdings, or rename the portfolio.",
            )
        depth = len(path) - 1 + self.depths.get(name, 0)
        where = f"portfolio {quoted(path[0])}"
        limits.enforce(
            where, depth, limits.SLEEVE_DEPTH, "levels of sleeves", "Flatten it."
        )

    def _sleeves_of(self, name: str) -> tuple[str, ...]:
        if name not in self._holders:
            return ()
        names = self.lines[name].names.to_list()
        if names == [name]:
            return ()  # An index is often named after its only instrument.
        return tuple(line for line in names if line in self._rows.by_portfolio)


def _stated_value(rows: PositionRows, entry: PortfolioSettings | None) -> float | None:
    return rows.in_runs_currency(entry.name, entry.value) if entry else None


def _holdings_by_sleeve(
    sleeve_rows: pl.DataFrame,
    rows: PositionRows,
    entries: Mapping[str, PortfolioSettings],
) -> dict[str, tuple[float, ...]]:
    """Return each holder's money in each sleeve. A weight counts if it has a value."""
    money: dict[str, dict[str, float]] = {}
    lots = sleeve_rows.select("instrument", "portfolio", "value", "in_money")
    for sleeve, holder, size, in_money in lots.iter_rows():
        stated_value = _stated_value(rows, entries.get(holder))
        unit = 1 if in_money else stated_value
        if unit and size is not None:
            by_holder = money.setdefault(sleeve, {})
            by_holder[holder] = by_holder.get(holder, 0) + size * unit
    return {sleeve: tuple(by_holder.values()) for sleeve, by_holder in money.items()}


def _entries(
    given: tuple[PortfolioSettings, ...], available: list[str], diagnostics: Diagnostics
) -> dict[str, PortfolioSettings]:
    """Return the entry of each portfolio to report. Its own wins over a pattern's."""
    if not given:
        return {name: PortfolioSettings(name=name) for name in available}
    known = dict.fromkeys(available)
    with_own_entry = {entry.name for entry in given}
    chosen: dict[str, PortfolioSettings] = {}
    for number, entry in enumerate(given, 1):
        where = f"config, portfolios[{number}]"
        unknown_names = list(_unknown_names(entry, known, where))
        diagnostics.record(unknown_names)

        names = matching(entry.name, known)
        if entry.name not in known:
            left_out = with_own_entry | {entry.benchmark, entry.liabilities}
            names = [name for name in names if name not in left_out]
        if repeated := [name for name in names if name in chosen]:
            diagnostics.refuse(
                where,
                f"{listing(repeated)} also matches an earlier pattern",
                "Narrow a pattern, or give it an entry of its own.",
            )
        if not unknown_names:
            chosen |= {name: entry.model_copy(update={"name": name}) for name in names}

    if not chosen and not diagnostics.problems:
        diagnostics.refuse(
            "config, portfolios",
            "matches only benchmarks and liabilities",
            "Name a portfolio to report on.",
        )
    return chosen


def _unknown_names(
    entry: PortfolioSettings, known: Collection[str], where: str
) -> Iterator[Problem]:
    unknown = {}
    if entry.benchmark and entry.benchmark not in known:
        unknown["benchmark"] = entry.benchmark
    if entry.liabilities and entry.liabilities not in known:
        unknown["liabilities"] = entry.liabilities
    if not matching(entry.name, known):
        unknown["name"] = entry.name
    for key, name in unknown.items():
        yield Problem(
            f"{where}.{key}",
            f"the positions have no portfolio {quoted(name)} on this date",
            suggestion(name, known),
        )
