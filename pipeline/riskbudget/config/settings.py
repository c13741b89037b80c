"""The whole config, and the rules that span its sections."""

import re
from collections import Counter
from collections.abc import Collection
from functools import cached_property

from riskbudget.config.analysis import (
    BacktestSettings,
    BudgetSettings,
    HistorySettings,
    InputSettings,
    LossSettings,
    MeasureSettings,
    ModelSettings,
    PortfolioSettings,
    ScenarioSettings,
)
from riskbudget.config.base import (
    PERIODS_A_YEAR,
    Date,
    Input,
    Location,
    Period,
    Section,
    years,
)
from riskbudget.config.publishing import EmailSettings, ReportSettings, TableSettings
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted

VOLATILITY = MeasureSettings(name="volatility", kind="volatility", horizon="1 year")
DEFAULT_MEASURES = (
    MeasureSettings(name="var95", kind="var"),
    MeasureSettings(name="es95", kind="es"),
)


class Settings(Section):
    title: str = "Risk budget"
    currency: str = ""
    as_of: Date | None = None
    output: Location = "output"
    mirror: Location | None = None
    inputs: InputSettings
    model: ModelSettings
    history: HistorySettings | None = None
    portfolios: tuple[PortfolioSettings, ...] = ()
    measures: tuple[MeasureSettings, ...] = DEFAULT_MEASURES
    losses: LossSettings = LossSettings()
    budgets: tuple[BudgetSettings, ...] = ()
    scenarios: tuple[ScenarioSettings, ...] = ()
    backtest: BacktestSettings | None = None
    tables: TableSettings = TableSettings()
    report: ReportSettings = ReportSettings()
    email: EmailSettings | None = None

    @property
    def period(self) -> Period:
        """What the model's figures and the expected returns cover."""
        return self.model.period or (self.history.period if self.history else "year")

    @property
    def factor_returns(self) -> Input:
        return self.model.factor_returns or (
            self.history.factor_returns if self.history else ()
        )

    @cached_property
    def all_measures(self) -> dict[str, MeasureSettings]:
        """Annual volatility and the configured measures by name, each with its horizon spelt out."""
        measures = {VOLATILITY.name: VOLATILITY}
        for measure in self.measures:
            period = (
                self.history.period
                if measure.reads_history and self.history
                else self.period
            )
            measures.setdefault(
                measure.name,
                measure.model_copy(
                    update={"horizon": measure.horizon or f"1 {period}"}
                ),
            )
        return measures

    @property
    def history_readers(self) -> list[str]:
        """The settings that cannot do without a history."""
        readers = [
            f"measure {quoted(measure.name)}"
            for measure in self.measures
            if measure.reads_history
        ]
        readers += [
            f"scenario {quoted(scenario.name)}"
            for scenario in self.scenarios
            if scenario.start
        ]
        wanted = {
            "[backtest]": self.backtest,
            "losses.bins": self.losses.bins,
            "[model]": self.model.estimated,
        }
        return readers + [name for name, given in wanted.items() if given]


def matching(pattern: str, names: Collection[str]) -> list[str]:
    """The name itself if there is one, else all that match, where * stands for any text and ? for one character."""
    if pattern in names:
        return [pattern]
    expression = re.compile(
        re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), re.DOTALL
    )
    return [name for name in names if expression.fullmatch(name)]


def check_consistency(settings: Settings, name: str, diagnostics: Diagnostics) -> None:
    named = {
        "portfolios": settings.portfolios,
        "measures": settings.measures,
        "scenarios": settings.scenarios,
    }
    for key, entries in named.items():
        names = Counter(entry.name for entry in entries)  # type: ignore[attr-defined]
        if twice := [entry for entry, count in names.items() if count > 1]:
            diagnostics.refuse(
                f"{name}, {key}",
                f"{listing(twice)} is given twice",
                "Give each name once.",
            )
    if "://" in settings.output:
        diagnostics.refuse(
            f"{name}, output",
            "expected a local folder",
            "To copy runs to a URL, set mirror.",
        )
    if settings.backtest and not any(
        measure.kind == "var" for measure in settings.measures
    ):
        diagnostics.refuse(
            f"{name}, backtest",
            "there is no VaR to test",
            'Add [[measures]] with kind = "var".',
        )
    if settings.history:
        _check_history(settings, settings.history, name, diagnostics)
        return
    for reader in settings.history_readers:
        diagnostics.refuse(
            name,
            f"{reader} needs a history",
            "Add a [history] section, with returns or prices.",
        )


def _check_history(
    settings: Settings, history: HistorySettings, name: str, diagnostics: Diagnostics
) -> None:
    periods = PERIODS_A_YEAR[history.period]
    if settings.model.estimated and settings.period != history.period:
        what = f'an estimated model takes the period of the history, "{history.period}"'
        diagnostics.refuse(f"{name}, model.period", what, "Remove model.period.")
    sources = bool(settings.model.factor_returns) + bool(history.factor_returns)
    if sources != (settings.model.kind == "regression"):
        what = 'factor_returns and kind = "regression" go together'
        diagnostics.refuse(
            f"{name}, model",
            what,
            "Give factor_returns once, for a regression model alone.",
        )
    if settings.losses.bins and periods % PERIODS_A_YEAR[settings.period]:
        what = f"losses cover a {settings.period}, which is no whole number of the history's {history.period}s"
        diagnostics.refuse(
            f"{name}, losses.bins",
            what,
            "Use a history of the model's period, or remove bins.",
        )
    for measure in settings.all_measures.values():
        steps = years(measure.horizon or "") * periods
        if measure.method == "bootstrap" and abs(steps - round(steps)) > 1e-9:
            what = f"a bootstrap draws whole {history.period}s, and {measure.horizon} is {steps:.2f} of them"
            diagnostics.refuse(
                f"{name}, measure {quoted(measure.name)}",
                what,
                f"Give the horizon in {history.period}s.",
            )
