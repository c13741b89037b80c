"""Budgets from the config and from a table. One that names something unknown is refused."""

from collections.abc import Collection, Mapping

import polars as pl
from pydantic import ValidationError

from riskbudget.config.analysis import BudgetSettings
from riskbudget.config.parse import problems_of
from riskbudget.config.settings import Settings, matching
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import quoted, suggestion
from riskbudget.load.input_files import InputFiles
from riskbudget.load.portfolios import Portfolio
from riskbudget.load.reader.header import Shape
from riskbudget.load.records import Records

DIRECT, ALLOCATION, LIABILITIES = "Direct", "Allocation", "Liabilities"
"""The groups of the classification `sleeve` that are not sleeves."""

_TEXT = ("portfolio", "view", "measure", "classification", "group", "basis")
_LEVELS = ("target", "warn", "limit")
_BUDGETS = Shape("budgets", tuple(("portfolio", level) for level in _LEVELS), _TEXT)


def read_budgets(files: InputFiles, settings: Settings) -> dict[str, BudgetSettings]:
    """Each budget, under the place where it is written."""
    budgets = {
        f"config, budgets[{number}]": budget
        for number, budget in enumerate(settings.budgets, 1)
    }
    records = Records.of(
        files.latest(settings.inputs.budgets, _BUDGETS), _TEXT, _LEVELS
    )
    for table in records.tables:
        taken = {table.find(column) for column in _BUDGETS.columns}
        for header in (
            header
            for at, header in enumerate(table.headers)
            if at not in taken and header
        ):
            hint = suggestion(header, _BUDGETS.columns)
            # A misspelt header would turn a limit off. A column of comments is harmless.
            if hint.startswith("Did you"):
                records.diagnostics.refuse(
                    table.name, f"unknown column {quoted(header)}", hint
                )
        if table.options.percent or any(
            table.marked_percent(at) for at in taken if at is not None
        ):
            records.refuse(
                pl.col("basis") == "amount",
                "basis",
                "no amounts in a file of percentages",
                "Write % in the cells instead.",
            )
    for level in _LEVELS:
        records.require_number(level, optional=True)
    records.diagnostics.stop_if_refused()
    for row in records.frame.iter_rows(named=True):
        try:
            budgets[records.where(row)] = BudgetSettings(
                **{key: row[key] for key in (*_TEXT, *_LEVELS) if row[key] is not None}
            )
        except ValidationError as error:
            records.diagnostics.problems += problems_of(
                error, BudgetSettings, records.where(row)
            )
    records.diagnostics.stop_if_refused()
    return budgets


def assign_budgets(
    budgets: Mapping[str, BudgetSettings],
    settings: Settings,
    portfolios: Mapping[str, Portfolio],
    groups: Mapping[str, Collection[str]],
    diagnostics: Diagnostics,
) -> dict[str, list[BudgetSettings]]:
    """Each portfolio's budgets. `groups` has every known group of every classification."""
    assigned: dict[str, dict[tuple[object, ...], BudgetSettings]] = {
        name: {} for name in portfolios
    }
    for where, budget in budgets.items():
        _check_names(budget, settings, groups, where, diagnostics)
        owners = matching(budget.portfolio, portfolios)
        if not owners:
            diagnostics.refuse(
                where,
                f"the run has no portfolio {quoted(budget.portfolio)}",
                suggestion(budget.portfolio, portfolios),
            )
        for name in owners:
            _check_portfolio(budget, portfolios[name], where, diagnostics)
            key = (
                budget.view,
                budget.measure,
                budget.classification,
                budget.group,
                budget.basis,
            )
            other = assigned[name].get(key)
            if other and (other.portfolio == name) == (budget.portfolio == name):
                diagnostics.refuse(
                    where,
                    f"{quoted(name)} already has a budget on this figure",
                    "Put target, warn and limit in one entry.",
                )
            elif not other or budget.portfolio == name:
                assigned[name][key] = budget
    return {name: list(entries.values()) for name, entries in assigned.items()}


def _check_names(
    budget: BudgetSettings,
    settings: Settings,
    groups: Mapping[str, Collection[str]],
    where: str,
    diagnostics: Diagnostics,
) -> None:
    measure, classification = (
        settings.all_measures.get(budget.measure),
        budget.classification,
    )
    if measure is None:
        diagnostics.refuse(
            where,
            f"unknown measure {quoted(budget.measure)}",
            suggestion(budget.measure, settings.all_measures),
        )
    elif measure.method == "lognormal" and budget.view in ("relative", "surplus"):
        diagnostics.refuse(
            where,
            f"a lognormal measure is undefined in the {budget.view} view",
            "Use another measure.",
        )
    elif measure.method != "normal" and classification in ("factor", "factor_type"):
        diagnostics.refuse(
            where,
            f"a {measure.method} measure has no split by factor",
            "Use volatility or a normal measure.",
        )
    if classification is None or budget.group is None:
        return
    if classification not in groups:
        diagnostics.refuse(
            where,
            f"unknown classification {quoted(classification)}",
            suggestion(classification, groups),
        )
    elif budget.group not in groups[classification]:
        hint = suggestion(budget.group, groups[classification])
        diagnostics.refuse(
            where, f"{quoted(classification)} has no group {quoted(budget.group)}", hint
        )
    elif classification == "sleeve":
        views = {
            DIRECT: ("absolute", "surplus"),
            ALLOCATION: ("relative",),
            LIABILITIES: ("surplus",),
        }
        if budget.view not in (
            allowed := views.get(budget.group, ("absolute", "relative", "surplus"))
        ):
            diagnostics.refuse(
                where,
                f"the {budget.view} view has no sleeve {quoted(budget.group)}",
                f"Use the view {' or '.join(allowed)}.",
            )


def _check_portfolio(
    budget: BudgetSettings, portfolio: Portfolio, where: str, diagnostics: Diagnostics
) -> None:
    needs = {
        "benchmark": "benchmark",
        "relative": "benchmark",
        "surplus": "liabilities",
    }.get(budget.view)
    if needs and getattr(portfolio.settings, needs) is None:
        diagnostics.refuse(
            where,
            f"{quoted(portfolio.name)} has no {budget.view} view",
            f"Give it {needs} under [[portfolios]].",
        )
    if budget.basis == "amount" and portfolio.value is None:
        diagnostics.refuse(
            where,
            f"{quoted(portfolio.name)} has no value, so no amounts",
            "Give it value under [[portfolios]].",
        )
