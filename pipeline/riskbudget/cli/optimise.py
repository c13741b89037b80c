"""`optimise`."""

import math
from pathlib import Path
from typing import Any

from riskbudget.attribute.study import Study
from riskbudget.budgets.optimum import Optimum, as_budgets, find_optimum
from riskbudget.cli.checking import prepared, require_portfolio
from riskbudget.cli.console import log, show_warnings
from riskbudget.cli.printing import print_json, print_table
from riskbudget.errors import refusal
from riskbudget.errors.wording import quoted
from riskbudget.report.style import Style


def show_optimum(
    config: Path,
    as_of: str | None,
    portfolio: str,
    aversion: float,
    default: tuple[float | None, float | None],
    bounds: list[str],
    leverage: float,
    budgets: Path | None,
    as_json: bool,
) -> None:
    for option, figure in (("--risk-aversion", aversion), ("--leverage", leverage)):
        if not 0 < figure < math.inf:
            raise refusal(
                option, f"expected a positive number, found {figure:g}", "Correct it."
            )
    if budgets and budgets.exists():
        raise refusal(
            str(budgets),
            "already exists",
            "Name a new file, and append it to the config.",
        )
    low, high = (
        -math.inf if default[0] is None else default[0],
        math.inf if default[1] is None else default[1],
    )
    night = prepared(config, as_of)
    require_portfolio(night, portfolio)
    show_warnings(
        [
            note.message
            for note in night.diagnostics.warnings
            if note.concerns([portfolio])
        ]
    )
    study = Study.of(night.book, portfolio)
    optimum = find_optimum(
        study, aversion, (low, high), dict(_bound(text, low, high) for text in bounds)
    )
    rows = [
        {
            "instrument": name,
            "weight": weight,
            "assignment": assignment,
            "assignment_amount": assignment * study.value,
            "capital": abs(weight) / leverage,
            "capital_amount": abs(weight) / leverage * study.value,
        }
        for name, weight, assignment in zip(
            optimum.ids,
            optimum.weights.tolist(),
            optimum.assignments.tolist(),
            strict=True,
        )
    ]
    totals = {
        "expected_return": optimum.expected_return,
        "volatility": optimum.volatility,
        "value_at_risk": optimum.value_at_risk,
    }
    if budgets:
        budgets.write_text(as_budgets(optimum, study), encoding="utf-8")
        log.info(
            "Wrote %s: append it to the config. A short position has no assignment, and gets no budget.",
            budgets,
        )
    if as_json:
        print_json(
            {
                "exit_code": 0,
                "portfolio": portfolio,
                "as_of": night.book.as_of,
                **totals,
                "instruments": rows,
            }
        )
    else:
        _print(optimum, rows, leverage, has_value=study.portfolio.value is not None)


def _print(
    optimum: Optimum, rows: list[dict[str, Any]], leverage: float, has_value: bool
) -> None:
    style = Style()
    columns = {
        "weight": "Weight",
        "assignment": "VaR assignment",
        "assignment_amount": "as amount",
        "capital": f"Capital at {leverage:g}×",
        "capital_amount": "as amount",
    }
    columns = {
        key: label
        for key, label in columns.items()
        if has_value or not key.endswith("amount")
    }
    lines = [
        [
            row["instrument"],
            *(
                (style.number if key.endswith("amount") else style.percent)(row[key])
                for key in columns
            ),
        ]
        for row in rows
    ]
    print_table([["Instrument", *columns.values()], *lines])
    print(
        f"Expected return {style.percent(optimum.expected_return)} and volatility "
        f"{style.percent(optimum.volatility)} a year."
    )
    print(
        f"Lognormal VaR ({style.level(optimum.measure.confidence)}, "
        f"{optimum.measure.horizon}) is {style.percent(optimum.value_at_risk)}. "
        "Each assignment is a position's VaR held alone, so they sum to more."
    )


def _bound(text: str, low: float, high: float) -> tuple[str, tuple[float, float]]:
    name, _, span = text.rpartition("=")
    try:
        first, last = span.split(":")
        return name, (float(first) if first else low, float(last) if last else high)
    except ValueError:
        raise refusal(
            "--bound",
            f"cannot read {quoted(text)}",
            'Write "US equity=0.1:0.4"; either end may be left out.',
        ) from None
