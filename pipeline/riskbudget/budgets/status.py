"""Each budget against its levels."""

import datetime as dt
import math
from collections.abc import Mapping

from riskbudget.attribute.study import Study
from riskbudget.budgets.change import Comparison
from riskbudget.budgets.gauge import Gauge, exceeds, within_group
from riskbudget.config.analysis import BudgetSettings
from riskbudget.errors.wording import quoted
from riskbudget.tables.rows import Rows

KEYS = ("view", "measure", "classification", "group", "basis")


def gauges_of(study: Study) -> list[Gauge]:
    book, budgets = study.book, study.book.budgets[study.portfolio.name]
    ids = book.ids_of(study.codes) if budgets else []
    return [
        Gauge.of(
            budget,
            book.settings.all_measures[budget.measure],
            study.market,
            study.stance,
            within_group(budget, ids, book.classifications, study.codes),
        )
        for budget in budgets
    ]


def keys_of(budget: BudgetSettings) -> dict[str, str | None]:
    return {key: getattr(budget, key) for key in KEYS}


def add_budgets(
    study: Study,
    gauges: list[Gauge],
    comparison: Comparison | None,
    breached_since: Mapping[tuple[str | None, ...], dt.date],
    rows: Rows,
) -> None:
    """`breached_since` has the previous run's breaches, by portfolio and KEYS."""
    name = study.portfolio.name
    for gauge in gauges:
        budget, actual = gauge.budget, gauge(study.stance)
        status = (
            "breach"
            if exceeds(actual, budget.limit)
            else "warning"
            if exceeds(actual, budget.warn)
            else "ok"
        )
        # With no risk at all a share is undefined, and nothing is at stake. Any other unknown must not pass as ok.
        if math.isnan(actual) and study.attribution(budget.view, budget.measure).total:
            status = "warning"
            rows.warn(
                f"A budget of {quoted(name)} on {quoted(budget.measure)} cannot be tested: "
                "a short position has no lognormal risk alone."
            )
        change = comparison.of_budget(budget) if comparison else None
        rows.add(
            "budgets",
            **keys_of(budget),
            actual=actual,
            target=budget.target,
            warn=budget.warn,
            limit=budget.limit,
            utilisation=actual / budget.limit
            if budget.limit and budget.limit > 0
            else None,
            status=status,
            since=breached_since.get(
                (name, *keys_of(budget).values()), study.book.as_of
            )
            if status == "breach"
            else None,
            **(
                {
                    key: change[key]
                    for key in ("previous", "from_positions", "from_model")
                }
                if change
                else {}
            ),
        )
