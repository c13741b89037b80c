"""What a budget is called, how its figures are written, and the verdict on all."""

from collections.abc import Sequence

from riskbudget.domain.budgets import Basis, BudgetStatus
from riskbudget.domain.drivers import RISK_TYPE
from riskbudget.domain.groups import BuiltInClassification
from riskbudget.report.context import ReportContext
from riskbudget.report.records import BudgetRecord
from riskbudget.report.style import Style, capitalised, counted
from riskbudget.report.wording.terms import RISK_TYPE_LABELS

_RELATIONS = {
    Basis.CONTRIBUTION: "contribution to",
    Basis.AMOUNT: "contribution to",
    Basis.SHARE: "share of",
    Basis.STANDALONE: "stand-alone",
}

_TENTH_OF_A_POINT = 0.001
"""A smaller difference between shares needs a second decimal to be seen."""


def budget_name(context: ReportContext, budget: BudgetRecord) -> str:
    """Return a name such as "Tracking error" or "Equity: share of volatility"."""
    measure = context.measure_names.in_sentence(budget.measure, budget.view)
    if budget.group is None:
        if budget.basis is Basis.STANDALONE:
            return f"Sum of stand-alone {measure}"
        return capitalised(measure)
    group = budget.group
    if budget.classification == BuiltInClassification.INSTRUMENT:
        group = context.tables.label_of(group)
    if (
        budget.classification == RISK_TYPE
        and not context.tables.rows("valuations").is_empty()
    ):
        group = RISK_TYPE_LABELS.get(group, group)
    return f"{group}: {_RELATIONS[budget.basis]} {measure}"


def budget_figure(value: float | None, basis: Basis, style: Style) -> str:
    """Return a budget's figure, or one of its levels, in the unit of its basis."""
    if basis is Basis.AMOUNT:
        return style.money(value)
    if basis is Basis.SHARE:
        return style.percent(value, 1)
    return style.percent(value, 2)


def budget_difference(
    value: float, basis: Basis, style: Style, *, signed: bool = False
) -> str:
    """Return a difference between two of a budget's figures, in money or in points."""
    if basis is Basis.AMOUNT:
        return style.money(value, signed)
    if basis is Basis.SHARE and abs(value) >= _TENTH_OF_A_POINT:
        return style.points(value, 1, signed)
    return style.points(value, 2, signed)


def verdict(budgets: Sequence[BudgetRecord]) -> str | None:
    """Return one line on all the limits, or None if there is nothing to say of any.

    Risk is "within every limit" only if every budget was tested.
    """
    limited = [budget for budget in budgets if budget.is_limited]
    untested = sum(budget.is_untested for budget in budgets)
    tested = [budget.status for budget in limited if not budget.is_untested]
    breaches = tested.count(BudgetStatus.BREACH)
    warnings = tested.count(BudgetStatus.WARNING)

    remarks = []
    if breaches:
        limits = counted(len(limited), "limit")
        remarks.append(f"{breaches} of {limits} {_is_or_are(breaches)} breached")
    if untested:
        among = "" if breaches else f" of {counted(len(budgets), 'budget')}"
        remarks.append(f"{untested}{among} cannot be tested")
    if warnings:
        remarks.append(f"{warnings} {_is_or_are(warnings)} past a warning level")

    if not remarks:
        return "Risk is within every limit" if limited else None
    if not breaches and not untested:
        return f"No limit is breached, but {remarks[0]}"
    *others, last = remarks
    return f"{', '.join(others)}, and {last}" if others else last


def untested_sentence(budget: BudgetRecord, style: Style) -> str:
    """Return why a budget cannot be tested, and any figure that there is."""
    sentence = f"Not tested: {budget.reason or 'it has no figure'}."
    if budget.actual is None:
        return sentence
    figure = budget_figure(budget.actual, budget.basis, style)
    return f"{sentence} Its figure of {figure} cannot be relied on."


def _is_or_are(count: int) -> str:
    return "is" if count == 1 else "are"
