"""Words and marks that several parts of the report use, and must use alike."""

from riskbudget.domain.budgets import BudgetStatus
from riskbudget.domain.drivers import RiskType
from riskbudget.domain.groups import BuiltInClassification
from riskbudget.domain.views import View
from riskbudget.report.records import BudgetRecord, TotalRecord
from riskbudget.report.style import Style

UNRELIABLE_MARK = " †"
"""Follows a figure whose method is outside its range, or that figure's name."""

UNRELIABLE_NOTE = "† Unreliable: the method is outside its range. The warnings say why."

INCOMPLETE_MARK = " ‡"
INCOMPLETE_NOTE = "‡ Incomplete: the risk of over a tenth of its weight is unknown."

SPECIFIC_LABEL = "Specific risk"

STATUS_SHAPES = {
    BudgetStatus.BREACH: "▲",
    BudgetStatus.WARNING: "◆",
    BudgetStatus.OK: "✓",
}
_STATUS_WORDS = {
    BudgetStatus.BREACH: "Breach",
    BudgetStatus.WARNING: "Warning",
    BudgetStatus.OK: "Within",
}
UNTESTED_LABEL = f"{STATUS_SHAPES[BudgetStatus.WARNING]} Untested"

RISK_TYPE_LABELS: dict[str, str] = {
    RiskType.PRICE: "Prices",
    RiskType.CURRENCY: "Currencies",
    RiskType.RATES: "Interest rates",
    RiskType.SPREAD: "Credit spreads",
    RiskType.VOLATILITY: "Option volatility",
    RiskType.INTERACTION: "Their interaction",
}

VIEW_HEADINGS = {
    View.ABSOLUTE: "Portfolio",
    View.BENCHMARK: "Benchmark",
    View.RELATIVE: "Against the benchmark",
    View.SURPLUS: "Against the liabilities",
}
_WEIGHT_HEADINGS = {
    View.ABSOLUTE: "Weight",
    View.RELATIVE: "Active weight",
    View.SURPLUS: "Net weight",
}

_WHOLE_ODDS_TOLERANCE = 1e-6
"""1 / (1 − 0.95) is 20 only to within rounding."""


def status_label(status: BudgetStatus) -> str:
    """Return a shape and a word, so that colour carries nothing alone."""
    return f"{STATUS_SHAPES[status]} {_STATUS_WORDS[status]}"


def budget_label(budget: BudgetRecord) -> str:
    """Return the same for a budget. One that cannot be tested says so."""
    if budget.is_untested:
        return UNTESTED_LABEL
    return status_label(budget.status)


def weight_heading(view: View, *, has_derivatives: bool) -> str:
    """Return the heading of a view's weights, which are exposures and not values."""
    if view is View.ABSOLUTE and has_derivatives:
        return "Exposure"
    return _WEIGHT_HEADINGS[view]


def classification_in_words(classification: str) -> str:
    """Return what the reader calls one of its groups, as in "by asset class"."""
    if classification == BuiltInClassification.SLEEVE:
        return "manager or fund"
    if classification == BuiltInClassification.INSTRUMENT:
        return "position"
    return classification.replace("_", " ")


def risk_with_amount(total: TotalRecord, style: Style) -> str:
    """Return the risk as a percentage, and in money too if there is a value."""
    percentage = style.percent(total.risk)
    if total.risk_amount is None:
        return percentage
    return f"{percentage} ({style.money(total.risk_amount)})"


def tail_chance(confidence: float, style: Style) -> str:
    """Return 1 − confidence: "1 in 20" where the odds are whole, else as in "3%"."""
    chance = 1 - confidence
    odds = 1 / chance
    if abs(odds - round(odds)) < _WHOLE_ODDS_TOLERANCE:
        return f"1 in {style.number(odds, 0)}"
    return style.level(chance)
