"""`optimise`."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.analytics.quality.review import findings_of, quality_warnings
from riskbudget.analytics.trading.optimum import (
    DEFAULT_ASSIGNMENT,
    Bounds,
    Optimum,
    find_optimum,
)
from riskbudget.cli.arguments import as_of_date, chosen_portfolio
from riskbudget.cli.console import log, show_warnings
from riskbudget.cli.printing import print_json, print_table
from riskbudget.domain.budgets import Basis
from riskbudget.domain.groups import BuiltInClassification
from riskbudget.errors import refusal
from riskbudget.errors.wording import quoted
from riskbudget.files.spelling import clean_name
from riskbudget.job.preparation import prepare_file
from riskbudget.report.style import Style

_LIMIT_STEPS = 1e6
"""A limit is rounded up to six decimals, so that the optimum is within it."""


@dataclass(frozen=True)
class OptimiseOptions:
    """The options as given. Each of `bounds` is a text such as "US equity=0.1:0.4"."""

    risk_aversion: float
    min_weight: float | None
    max_weight: float | None
    bounds: list[str]
    leverage: float
    budgets_path: Path | None


@dataclass(frozen=True)
class _Holding:
    """One instrument at the optimum. These names are the keys that --json prints."""

    instrument: str
    weight: float
    assignment: float
    assignment_amount: float
    capital: float
    capital_amount: float


def show_optimum(
    config: Path,
    as_of: str | None,
    portfolio: str,
    options: OptimiseOptions,
    *,
    as_json: bool,
) -> None:
    """Print the optimum with each position's VaR assignment, and write any budgets."""
    _check(options)
    prepared = prepare_file(config, as_of_date(as_of))
    modelled = chosen_portfolio(prepared.modelled, portfolio)
    own_warnings = [
        each for each in prepared.warnings if each.concerns([modelled.name])
    ]
    messages = [warning.message for warning in own_warnings]
    messages += quality_warnings(modelled.name, findings_of(modelled))
    show_warnings(messages)

    default_bounds = Bounds(
        low=-math.inf if options.min_weight is None else options.min_weight,
        high=math.inf if options.max_weight is None else options.max_weight,
    )
    own_bounds = dict(_parsed_bound(text, default_bounds) for text in options.bounds)
    optimum = find_optimum(modelled, options.risk_aversion, default_bounds, own_bounds)

    if path := options.budgets_path:
        path.write_text(_as_budgets(optimum, modelled), encoding="utf-8")
        log.info(
            "Wrote %s: append it to the config. "
            "A short or a derivative has no assignment, and gets no budget.",
            path,
        )
    value = modelled.portfolio.net_asset_value
    holdings = _holdings(optimum, options.leverage, value or math.nan)
    if as_json:
        answer = {
            "exit_code": 0,
            "portfolio": portfolio,
            "as_of": prepared.as_of,
            "expected_return": optimum.expected_return,
            "volatility": optimum.volatility,
            "value_at_risk": optimum.value_at_risk,
            "instruments": [asdict(holding) for holding in holdings],
        }
        print_json(answer)
    else:
        _print_holdings(holdings, options.leverage, has_value=value is not None)
        _print_totals(optimum)


def _check(options: OptimiseOptions) -> None:
    figures = {"--risk-aversion": options.risk_aversion, "--leverage": options.leverage}
    for option, figure in figures.items():
        if not 0 < figure < math.inf:
            what = f"expected a positive number, found {figure:g}"
            raise refusal(option, what, "Correct it.")
    if options.budgets_path and options.budgets_path.exists():
        raise refusal(
            str(options.budgets_path),
            "already exists",
            "Name a new file, and append it to the config.",
        )


def _parsed_bound(text: str, default: Bounds) -> tuple[str, Bounds]:
    """Return the instrument and its bounds. An end left out is the default's."""
    name, _, ends = text.rpartition("=")
    try:
        low, high = ends.split(":")
        bounds = Bounds(float(low or default.low), float(high or default.high))
        return clean_name(name), bounds
    except ValueError:
        raise refusal(
            "--bound",
            f"cannot read {quoted(text)}",
            'Write "US equity=0.1:0.4"; either end may be left out.',
        ) from None


def _holdings(optimum: Optimum, leverage: float, value: float) -> list[_Holding]:
    holdings = []
    for place, instrument in enumerate(optimum.ids):
        weight = float(optimum.weights[place])
        assignment = float(optimum.assignments[place])
        capital = abs(weight) / leverage
        holding = _Holding(
            instrument=instrument,
            weight=weight,
            assignment=assignment,
            assignment_amount=assignment * value,
            capital=capital,
            capital_amount=capital * value,
        )
        holdings.append(holding)
    return holdings


def _print_holdings(holdings: list[_Holding], leverage: float, has_value: bool) -> None:
    style = Style()
    columns = [
        ("Instrument", [holding.instrument for holding in holdings]),
        ("Weight", [style.percent(holding.weight) for holding in holdings]),
        ("VaR assignment", [style.percent(holding.assignment) for holding in holdings]),
    ]
    if has_value:
        amounts = [style.number(holding.assignment_amount) for holding in holdings]
        columns.append(("as amount", amounts))
    capital = [style.percent(holding.capital) for holding in holdings]
    columns.append((f"Capital at {leverage:g}×", capital))
    if has_value:
        amounts = [style.number(holding.capital_amount) for holding in holdings]
        columns.append(("as amount", amounts))
    with_headings = [[heading, *cells] for heading, cells in columns]
    print_table(list(zip(*with_headings, strict=True)))


def _print_totals(optimum: Optimum) -> None:
    style = Style()
    measure = optimum.measure
    print(
        f"Expected return {style.percent(optimum.expected_return)} "
        f"and volatility {style.percent(optimum.volatility)} a year."
    )
    print(
        f"{measure.method.label.capitalize()} VaR "
        f"({style.level(measure.confidence)}, {measure.horizon.text}) "
        f"is {style.percent(optimum.value_at_risk)}. "
        "Each assignment is a position's VaR held alone, so they sum to more."
    )


def _as_budgets(optimum: Optimum, modelled: ModelledPortfolio) -> str:
    """Return TOML for the config, which holds each position to its assignment."""
    entries = []
    if not optimum.is_measure_configured:
        settings = modelled.settings
        # The first [[measures]] entry replaces the defaults, so they are written out.
        has_own_measures = "measures" in settings.model_fields_set
        defaults = () if has_own_measures else settings.measures
        for measure in (*defaults, DEFAULT_ASSIGNMENT):
            entries.append(_toml("measures", measure.model_dump(exclude_unset=True)))

    limits = np.ceil(optimum.assignments * _LIMIT_STEPS) / _LIMIT_STEPS
    for instrument, limit in zip(optimum.ids, limits.tolist(), strict=True):
        if not math.isnan(limit):
            budget = {
                "portfolio": modelled.name,
                "measure": optimum.measure.name,
                "classification": BuiltInClassification.INSTRUMENT,
                "group": instrument,
                "basis": Basis.STANDALONE,
                "limit": limit,
            }
            entries.append(_toml("budgets", budget))
    return "".join(entries)


def _toml(table: str, entry: Mapping[str, object]) -> str:
    # JSON's texts and numbers are valid TOML.
    lines = [
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n"
        for key, value in entry.items()
    ]
    return f"\n[[{table}]]\n{''.join(lines)}"
