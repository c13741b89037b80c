"""Each budget against its levels, and the way back."""

import itertools

import polars as pl

from riskbudget.report import findings
from riskbudget.report.bars import bullets
from riskbudget.report.blocks import Block, Cell, Heading, Row, Text
from riskbudget.report.portfolio_tables import STATUS, PortfolioTables, Record, in_words
from riskbudget.report.tabulate import Figure, plain_table, tabulate

_CHARTED = 8
_TRADES = (
    Figure("weight", "Weight now"),
    Figure("trade", "Trade"),
    Figure("trade_amount", "Amount", "amount"),
    Figure("new_weight", "Weight after"),
)


def budgets(subject: PortfolioTables) -> list[Block]:
    every = subject.budgets
    if not every:
        return []
    note = "The bar is the figure now. The dark band runs from the warning level to the limit, which is the black line."
    blocks: list[Block] = [
        bullets(
            findings.verdict(subject) or "Targets are set, but no limits",
            note,
            every[:_CHARTED],
            subject,
        )
    ]
    if rest := every[_CHARTED:]:
        blocks.append(_others(subject, rest))
    breaches = [budget for budget in every if budget["status"] == "breach"][
        : subject.rows
    ]
    cures = [
        (f"{subject.budget_name(budget)}.", cure)
        for budget in breaches
        if (cure := findings.cure_sentence(subject, budget))
    ]
    if cures:
        blocks.append(Text(cures, "The smallest trade found that cures each breach"))
    return [*blocks, *_targets(subject)]


def _others(subject: PortfolioTables, rest: list[Record]) -> Block:
    """Every breach is listed, however many there are."""
    shown = [
        budget
        for at, budget in enumerate(rest)
        if at < subject.rows or budget["status"] == "breach"
    ]
    levels = {"actual": "Now", "target": "Target", "warn": "Warning", "limit": "Limit"}
    rows = [
        Row(
            [
                Cell(subject.budget_name(budget), kind="text"),
                *(
                    Cell(subject.budget_figure(budget, budget[key]), budget[key])
                    for key in levels
                ),
                Cell(
                    subject.style.percent(budget["utilisation"], 0),
                    budget["utilisation"],
                ),
                Cell(STATUS[budget["status"]], kind=f"text {budget['status']}"),
            ]
        )
        for budget in shown
    ]
    headings = [
        Heading("Budget", is_text=True),
        *map(Heading, levels.values()),
        Heading("Limit used"),
        Heading("Status", is_text=True),
    ]
    note = (
        f"{len(rest) - len(shown)} more, none in breach, are in the workbook."
        if len(shown) < len(rest)
        else ""
    )
    return plain_table("The other budgets", headings, rows, note)


def _targets(subject: PortfolioTables) -> list[Block]:
    blocks: list[Block] = []
    sets = subject.get("remedies", aim="targets").select(
        "view",
        "measure",
        "classification",
        "found",
        "turnover",
        "risk",
        "other_breaches",
    )
    for (
        view,
        measure,
        classification,
        found,
        turnover,
        risk,
        breaches,
    ) in itertools.islice(
        sets.unique(
            ["view", "measure", "classification"], maintain_order=True
        ).iter_rows(),
        3,
    ):
        what = f"the target shares of {subject.measure_name(measure, view)} by {in_words(classification)}"
        trades = subject.named(
            subject.get(
                "remedy_trades",
                aim="targets",
                view=view,
                measure=measure,
                classification=classification,
            ),
            "holding",
        )
        if not found:
            blocks.append(
                Text.of(
                    f"No weights among the present holdings were found that meet {what}."
                )
            )
        elif len(trades) and turnover >= 5e-5:
            title = f"Moving {subject.style.percent(turnover, 1)} of the portfolio would meet {what}"
            note = (
                f"The total would then be {subject.style.percent(risk)}."
                + " Another limit would be in breach." * bool(breaches)
            )
            blocks.append(
                tabulate(
                    subject.style,
                    title,
                    "Holding",
                    trades,
                    _TRADES,
                    most=subject.few,
                    by=pl.col("trade"),
                    note=note,
                )
            )
    return blocks
