"""Which portfolios the run covers, each looked through its sleeves to instruments."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from riskbudget.config.analysis import PortfolioSettings
from riskbudget.config.settings import Settings, matching
from riskbudget.domain.arrays import Indices, Mask, Vector
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted, suggestion
from riskbudget.files import limits
from riskbudget.load.ids import positions_in
from riskbudget.load.positions import Lines, Positions, lines_of
from riskbudget.load.records import among


@dataclass(frozen=True)
class Holdings:
    """Weights by instrument code, the codes rising."""

    codes: Indices
    weights: Vector

    @classmethod
    def summed(cls, parts: list[tuple[float, "Holdings"]]) -> "Holdings":
        codes, places = np.unique(
            np.concatenate([part.codes for _, part in parts]), return_inverse=True
        )
        weights = np.bincount(
            places, np.concatenate([scale * part.weights for scale, part in parts])
        )
        return cls(codes, weights.astype(np.float64))

    def spread(self, codes: Indices) -> Vector:
        """The weights of `codes`, which rise too."""
        weights, inside = np.zeros(len(codes)), np.isin(self.codes, codes, kind="table")
        weights[np.searchsorted(codes, self.codes[inside])] = self.weights[inside]
        return weights


@dataclass(frozen=True)
class Sleeve:
    """A portfolio held with `weight`. `holdings` and `benchmark` are its own, as fractions of its value."""

    name: str
    weight: float
    holdings: Holdings
    benchmark: Holdings | None


@dataclass(frozen=True)
class Portfolio:
    """`holdings` is `direct` plus the sleeves. `liabilities` are fractions of this portfolio's value."""

    settings: PortfolioSettings
    value: float | None
    direct: Holdings
    sleeves: tuple[Sleeve, ...]
    holdings: Holdings
    benchmark: Holdings | None
    liabilities: Holdings | None
    funding_ratio: float | None
    related: frozenset[str]

    @property
    def name(self) -> str:
        return self.settings.name

    def universe(self, covered: Mask) -> Indices:
        """Every instrument that one of its figures involves."""
        sides = [
            self.holdings,
            self.benchmark,
            self.liabilities,
            *(sleeve.benchmark for sleeve in self.sleeves),
        ]
        involved = np.zeros_like(covered)
        involved[np.concatenate([side.codes for side in sides if side is not None])] = (
            True
        )
        return np.flatnonzero(involved & covered)


@dataclass
class Structure:
    """The portfolios to report, and the lines of these and of all that they refer to."""

    positions: Positions
    diagnostics: Diagnostics
    entries: dict[str, PortfolioSettings] = field(default_factory=dict)
    lines: dict[str, Lines] = field(default_factory=dict)
    sleeves: dict[str, dict[str, float]] = field(default_factory=dict)
    _flat: dict[str, tuple[Holdings, Holdings]] = field(default_factory=dict)
    _depths: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(
        cls, positions: Positions, settings: Settings, diagnostics: Diagnostics
    ) -> "Structure":
        structure = cls(
            positions,
            diagnostics,
            _entries(settings, list(positions.by_portfolio), diagnostics),
        )
        nested = positions.records.frame.filter(
            among("instrument", list(positions.by_portfolio))
        )
        holders = set(nested["portfolio"])
        for name, entry in structure.entries.items():
            for needed in filter(None, (name, entry.benchmark, entry.liabilities)):
                with diagnostics.collecting():
                    structure._visit((needed,), holders)
        return structure

    def _visit(self, path: tuple[str, ...], holders: set[str]) -> None:
        name = path[-1]
        if name in path[:-1]:
            cycle = " holds ".join(map(quoted, path[path.index(name) :]))
            raise refusal(
                "positions",
                f"sleeves form a cycle: {cycle}",
                "Remove one of these holdings, or rename the portfolio.",
            )
        depth = len(path) - 1 + self._depths.get(name, 0)
        limits.enforce(
            f"portfolio {quoted(path[0])}",
            depth,
            limits.SLEEVE_DEPTH,
            "levels of sleeves",
            "Flatten it.",
        )
        if name in self._depths:
            return
        entry = self.entries.get(name)
        lines = self.lines[name] = lines_of(
            self.positions, name, entry.value if entry else None, self.diagnostics
        )
        pairs = zip(lines.names, lines.weights, strict=True) if name in holders else ()
        # An index is often named after its only instrument.
        alone = len(lines.names) == 1
        self.sleeves[name] = {
            line: weight
            for line, weight in pairs
            if line in self.positions.by_portfolio and not (alone and line == name)
        }
        for sleeve in self.sleeves[name]:
            self._visit((*path, sleeve), holders)
        self._depths[name] = max(
            (1 + self._depths[sleeve] for sleeve in self.sleeves[name]), default=0
        )

    def held(self) -> set[str]:
        direct = [
            lines.names.filter(~lines.names.is_in(list(self.sleeves[name])))
            if self.sleeves[name]
            else lines.names
            for name, lines in self.lines.items()
        ]
        return set(pl.concat(direct).unique()) if direct else set()

    def portfolios(self, ids: list[str]) -> list[Portfolio]:
        every = positions_in(
            ids, pl.concat([lines.names for lines in self.lines.values()])
        )
        edges = np.cumsum([len(lines.names) for lines in self.lines.values()])
        codes = dict(zip(self.lines, np.split(every, edges[:-1]), strict=True))
        # Depths were recorded inner portfolios first, so each sleeve is flat before its holder.
        for name in self._depths:
            lines, sleeves = self.lines[name], self.sleeves[name]
            own = (
                ~lines.names.is_in(list(sleeves)).to_numpy() if sleeves else slice(None)
            )
            direct = Holdings(codes[name][own], lines.weights[own])
            parts = [
                (weight, self._flat[sleeve][1]) for sleeve, weight in sleeves.items()
            ]
            self._flat[name] = (
                direct,
                Holdings.summed([(1, direct), *parts]) if parts else direct,
            )
        return [self._portfolio(entry) for entry in self.entries.values()]

    def _benchmark(self, name: str) -> Holdings | None:
        benchmark = self.entries[name].benchmark if name in self.entries else None
        return self._flat[benchmark][1] if benchmark else None

    def _portfolio(self, entry: PortfolioSettings) -> Portfolio:
        name, value = entry.name, self.lines[entry.name].value
        liabilities = funding_ratio = None
        if entry.liabilities:
            owed = self.lines[entry.liabilities].value
            if value and owed:
                liabilities, funding_ratio = (
                    Holdings.summed([(owed / value, self._flat[entry.liabilities][1])]),
                    value / owed,
                )
            else:
                what = f"the surplus needs the values of {quoted(name)} and {quoted(entry.liabilities)}"
                self.diagnostics.refuse(
                    f"portfolio {quoted(name)}",
                    what,
                    "Give values in positions, or value under [[portfolios]].",
                )
        sleeves = tuple(
            Sleeve(
                sleeve,
                weight,
                self._flat[sleeve][1],
                self._benchmark(sleeve) if entry.benchmark else None,
            )
            for sleeve, weight in self.sleeves[name].items()
        )
        related, pending = (
            set(),
            {name, entry.benchmark or name, entry.liabilities or name},
        )
        while pending:
            related |= pending
            pending = {
                sleeve for holder in pending for sleeve in self.sleeves[holder]
            } - related
        direct, holdings = self._flat[name]
        return Portfolio(
            entry,
            value,
            direct,
            sleeves,
            holdings,
            self._benchmark(name),
            liabilities,
            funding_ratio,
            frozenset(related),
        )


def _entries(
    settings: Settings, available: list[str], diagnostics: Diagnostics
) -> dict[str, PortfolioSettings]:
    """Each portfolio's entry. Its own name wins over a pattern, which leaves out its own benchmark."""
    if not settings.portfolios:
        return {name: PortfolioSettings(name=name) for name in available}
    chosen: dict[str, PortfolioSettings] = {}
    known, exact = (
        dict.fromkeys(available),
        {entry.name for entry in settings.portfolios},
    )
    for number, entry in enumerate(settings.portfolios, 1):
        where, found = f"config, portfolios[{number}]", matching(entry.name, known)
        others = {"benchmark": entry.benchmark, "liabilities": entry.liabilities}
        lacking = {
            key: name for key, name in others.items() if name and name not in known
        } | ({} if found else {"name": entry.name})
        for key, name in lacking.items():
            diagnostics.refuse(
                f"{where}.{key}",
                f"the positions have no portfolio {quoted(name)} on this date",
                suggestion(name, available),
            )
        if entry.name not in known:
            found = [
                name
                for name in found
                if name not in exact and name not in others.values()
            ]
        if twice := [name for name in found if name in chosen]:
            diagnostics.refuse(
                where,
                f"{listing(twice)} also matches an earlier pattern",
                "Narrow a pattern, or give it an entry of its own.",
            )
        if not lacking:
            chosen |= {name: entry.model_copy(update={"name": name}) for name in found}
    if not chosen and not diagnostics.problems:
        diagnostics.refuse(
            "config, portfolios",
            "matches only benchmarks and liabilities",
            "Name a portfolio to report on.",
        )
    return chosen
