"""Page one: how much risk, whether it is within budget, where it comes from, and what changed."""

import re
from collections.abc import Callable

import polars as pl

from riskbudget.report import findings
from riskbudget.report.assets import RunLabel
from riskbudget.report.bars import paired_bars
from riskbudget.report.blocks import Block, Cell, Chart, Heading, Row, Table, Text
from riskbudget.report.font import wrapped
from riskbudget.report.portfolio_tables import (
    STATUS,
    UNRELIABLE,
    PortfolioTables,
    Record,
    capital,
    in_words,
)
from riskbudget.report.style import DASH, counted, joined, short_date
from riskbudget.report.tabulate import plain_table

_EARLIER = {
    "is_last": "Last run",
    "is_quarter_ago": "Quarter ago",
    "is_year_ago": "Year ago",
}


def summary(subject: PortfolioTables, run: RunLabel, commentary: str) -> list[Block]:
    blocks: list[Block] = []
    if run.restates:
        blocks.append(
            Text(
                [
                    (
                        "Restatement.",
                        f"This report restates run {run.restates}, which stays in the archive.",
                    )
                ],
                kind="notice",
            )
        )
    blocks += [
        *_limits(subject),
        headline(subject),
        Text.of(*findings.sentences(subject), kind="findings"),
    ]
    if subject.total("absolute")["risk"]:
        blocks.append(_capital_and_risk(subject))
    if messages := subject.get("warnings")["message"].to_list():
        shown = [" ".join(wrapped(message, 8, 450)) for message in messages[:2]]
        more = (
            [
                f"{capital(counted(len(messages) - 2, 'more warning'))} in the section on method and data."
            ]
            if len(messages) > 2
            else []
        )
        blocks.append(Text.of(*shown, *more, title="Data warnings", kind="small"))
    if commentary.strip():
        blocks.append(
            Text.of(
                *re.split(r"\n\s*\n", commentary.strip()),
                title="Risk officer's commentary",
            )
        )
    return blocks


def _limits(subject: PortfolioTables) -> list[Block]:
    breaches = [budget for budget in subject.budgets if budget["status"] == "breach"]
    if not (verdict := findings.verdict(subject)):
        return []
    lines = [
        (
            f"{subject.budget_name(budget)}.",
            (
                f"{findings.breach_sentence(subject, budget)} "
                f"{findings.cure_sentence(subject, budget) if len(breaches) == 1 else ''}"
            ),
        )
        for budget in breaches[:3]
    ]
    if len(breaches) > 3:
        lines.append(("", f"The section on budgets has all {len(breaches)} breaches."))
    near = [
        budget
        for budget in subject.budgets
        if budget["status"] == "warning" and budget["warn"] is not None
    ]
    for budget in near[: max(3 - len(breaches), 0)]:
        now, level = (
            subject.budget_figure(budget, budget[key]) for key in ("actual", "warn")
        )
        lines.append(
            (
                f"{subject.budget_name(budget)}.",
                f"{now}, past its warning level of {level}.",
            )
        )
    return [
        Text(
            lines,
            (f"{STATUS[subject.budgets[0]['status']][0]} {verdict}"),
            "notice alert" if breaches else "notice",
        )
    ]


def headline(subject: PortfolioTables) -> Table:
    style, portfolio, trend = subject.style, subject.portfolio, subject.get("trend")
    earlier = {flag: trend.filter(pl.col(flag)) for flag in _EARLIER}
    # A run that is both the last and a quarter ago is shown once.
    earlier = {
        flag: past
        for flag, past in earlier.items()
        if len(past) and (flag == "is_last" or not past["is_last"][0])
    }

    def row(
        name: str,
        column: str,
        now: Record,
        written: Callable[[float | None], str],
        **where: str,
    ) -> Row:
        values = [
            next(iter((past.filter(**where) if where else past)[column]), None)
            for past in earlier.values()
        ]
        amount = now.get("risk_amount")
        cells = [
            Cell(written(now[column]), now[column], "key"),
            Cell("" if amount is None else style.money(amount), amount),
        ]
        return Row(
            [
                Cell(capital(name), kind="text"),
                *cells,
                *_limit(subject, where),
                *(Cell(written(value), value) for value in values),
            ]
        )

    def risk(view: str, measure: str) -> list[Row]:
        total = subject.total(view, measure)
        flag = "" if total.get("valid") else " †"
        return (
            [
                row(
                    subject.measure_name(measure, view) + flag,
                    "risk",
                    total,
                    style.percent,
                    view=view,
                    measure=measure,
                )
            ]
            if total
            else []
        )

    rows = [
        *risk("absolute", "volatility"),
        *risk("benchmark", "volatility"),
        *risk("relative", "volatility"),
    ]
    if beta := subject.one("beta_totals"):
        rows.append(row("Beta to the benchmark", "beta", beta, style.number))
    rows += [
        line
        for measure in list(subject.measures)[1:]
        for line in risk("absolute", measure)
    ]
    rows += risk("surplus", "volatility")
    if portfolio["funding_ratio"] is not None:
        rows.append(
            row(
                "Funding ratio",
                "funding_ratio",
                portfolio,
                lambda value: style.percent(value, 1),
            )
        )
    headings = [
        Heading("Measure", is_text=True),
        Heading("Now"),
        Heading("Amount"),
        Heading("Limit"),
        Heading("Status", is_text=True),
    ]
    headings += [
        Heading(_EARLIER[flag], short_date(past["date"][0]))
        for flag, past in earlier.items()
    ]
    return plain_table("", headings, rows, _caveats(subject), "headline")


def _caveats(subject: PortfolioTables) -> str:
    tails = {
        name: measure["mean"]
        for name, measure in subject.measures.items()
        if measure["kind"] != "volatility"
    }
    counting = [subject.measure_name(name) for name, counts in tails.items() if counts]
    caveats = {
        f"The expected return is counted in {joined(counting)}, and not in the other measures.": 0
        < len(counting)
        < len(tails),
        UNRELIABLE: not subject.get("totals", view="absolute")["valid"].all(),
    }
    return " ".join(caveat for caveat, applies in caveats.items() if applies)


def _limit(subject: PortfolioTables, where: dict[str, str]) -> list[Cell]:
    for budget in subject.budgets:
        on_total = (
            budget["group"] is None
            and budget["basis"] != "standalone"
            and (budget["limit"], budget["warn"]) != (None, None)
        )
        if (
            where
            and on_total
            and all(budget[key] == value for key, value in where.items())
        ):
            limit = (
                DASH
                if budget["limit"] is None
                else subject.budget_figure(budget, budget["limit"])
            )
            return [
                Cell(limit, budget["limit"]),
                Cell(STATUS[budget["status"]], kind=f"text {budget['status']}"),
            ]
    return [Cell(""), Cell("")]


def _capital_and_risk(subject: PortfolioTables) -> Chart:
    style, classification = subject.style, subject.main_classification("absolute")
    if classification:
        frame = subject.get(
            "rollups",
            view="absolute",
            measure="volatility",
            classification=classification,
        ).rename({"group": "label"})
    else:
        frame = subject.by_instrument(
            "contributions", view="absolute", measure="volatility"
        )
    frame = frame.sort(
        pl.col("share").abs(), descending=True, maintain_order=True
    ).select("label", "weight", "share")
    # The chart gives way to a long headline table, so that page one stays one page.
    most = max(5, 12 - len(subject.measures) - 2 * bool(subject.budgets))
    rows = frame.rows()
    if len(rows) > most + 1:
        rest = rows[most:]
        rows = [
            *rows[:most],
            (
                f"All other ({style.number(len(rest), 0)})",
                sum(row[1] for row in rest),
                sum(row[2] for row in rest),
            ),
        ]
    label, weight, share = rows[0]
    title = f"{label} is {style.share(weight)} of the capital and {style.share(share)} of the risk"
    note = f"Share of the portfolio's value and of its volatility, by {in_words(classification or 'position')}."
    note += " A negative share of risk offsets the others." * any(
        row[2] < 0 for row in rows
    )
    return paired_bars(
        title,
        note,
        rows,
        ("of capital", "of risk"),
        lambda value: style.percent(value, 1),
        subject.accent,
    )
