"""Zivot's report table, for each VaR and ES measure."""

import polars as pl

from riskbudget.report.blocks import Block, Cell, Heading, Row, Table, Text
from riskbudget.report.subject import Record, Subject, capital
from riskbudget.report.tabulate import Figure, plain_table, tabulate

_INTRODUCTION = (
    "Each table splits one measure of loss among the positions. Held alone is a position's loss with nothing to offset "
    "it. Marginal is the loss added by one more unit of it. The contributions add up to the portfolio's loss, and what "
    "they save on the positions held alone is the diversification benefit. Return and volatility are annual."
)


def value_at_risk(subject: Subject) -> list[Block]:
    totals = [
        subject.total("absolute", name) for name, measure in subject.measures.items() if measure["kind"] != "volatility"
    ]
    totals = [total for total in totals if total]
    if not any(total["risk"] for total in totals):
        return []
    blocks: list[Block] = [Text.of(_INTRODUCTION)]
    for at, total in enumerate(totals):
        blocks.append(_table(subject, total, subject.few if at else subject.rows))
    return blocks + _other_views(subject, [total["measure"] for total in totals])


def with_own_volatility(subject: Subject, frame: pl.DataFrame, view: str) -> pl.DataFrame:
    """Adds each instrument's annual `volatility`: its stand-alone risk over its weight, in any view that has one."""
    held = subject.get("contributions", measure="volatility").filter(pl.col("weight") != 0)
    held = held.sort(pl.col("view") != view, maintain_order=True).unique(
        "instrument", keep="first", maintain_order=True
    )
    return frame.join(
        held.select("instrument", volatility=pl.col("standalone") / pl.col("weight").abs()),
        on="instrument",
        how="left",
        maintain_order="left",
    )


def _table(subject: Subject, total: Record, most: int) -> Table:
    style, name, valued = subject.style, total["measure"], total["risk_amount"] is not None
    frame = with_own_volatility(
        subject, subject.by_instrument("contributions", view="absolute", measure=name), "absolute"
    )
    extras = [
        subject.get("instruments").select("instrument", "expected_return"),
        subject.get("var_sensitivities", view="absolute", measure=name).select("instrument", "sensitivity"),
        subject.get("share_intervals", view="absolute", measure=name, classification="instrument").select(
            "share_low", "share_high", instrument="group"
        ),
    ]
    for extra in extras:
        frame = frame.join(extra, on="instrument", how="left", maintain_order="left")
    if not frame["expected_return"].abs().sum():
        frame = frame.with_columns(expected_return=None)
    alone, contribution = ("standalone_amount", "contribution_amount") if valued else ("standalone", "contribution")
    figures = [
        Figure("value", "Value", "amount"),
        Figure("weight", "Weight", decimals=1),
        Figure("expected_return", "Expected return", decimals=1, adds=False),
        Figure("volatility", "Volatility", decimals=1, adds=False),
        Figure(alone, "Held alone", "amount" if valued else "percent"),
        Figure("marginal", "Marginal", adds=False),
        Figure("sensitivity", "Sensitivity", adds=False),
        Figure(contribution, "Contribution", "amount" if valued else "percent"),
        Figure("share", "Share", decimals=1),
        Figure("share_low", "Share, low", decimals=1, adds=False),
        Figure("share_high", "Share, high", decimals=1, adds=False),
    ]
    closing: list[Record] = [
        {
            "label": "Portfolio",
            "expected_return": total["expected_return"],
            "volatility": subject.total("absolute")["risk"],
        }
    ]
    if total["standalone"] is not None:
        closing.append(
            {
                "label": "Diversification benefit",
                alone: (total["standalone"] - total["risk"]) * (subject.portfolio["value"] or 1),
            }
        )
    notes = {
        "† Unreliable: these returns are too skewed or fat-tailed for this method.": not total["valid"],
        "Low and high bound a 90% interval: shares that overlap may differ by chance alone.": len(extras[2]),
        "Held alone is the position's VaR assignment. Sensitivities (Chow and Kritzman's) do not add up.": len(
            extras[1]
        ),
        "A negative figure is a gain.": total["risk"] < 0,
    }
    title = (
        f"{capital(subject.measure_name(name))}: {style.percent(total['risk'])}"
        + f", or {style.money(total['risk_amount'])}" * valued
        + " †" * (not total["valid"])
    )
    note = " ".join(text for text, applies in notes.items() if applies)
    return tabulate(
        style,
        title,
        "Position",
        frame,
        figures,
        most=most,
        by=contribution,
        totals=closing,
        note=note,
        source=f"contributions/absolute/{name}",
    )


def _other_views(subject: Subject, measures: list[str]) -> list[Block]:
    views = {
        "absolute": "Portfolio",
        "benchmark": "Benchmark",
        "relative": "Against the benchmark",
        "surplus": "Against the liabilities",
    }
    views = {view: label for view, label in views.items() if subject.total(view)}
    if len(views) == 1:
        return []

    def cell(total: Record) -> Cell:
        risk = total.get("risk")
        return Cell(
            subject.style.number(None if risk is None else risk * 100) + " †" * (total.get("valid") is False), risk
        )

    rows = [
        Row(
            [
                Cell(capital(subject.measure_name(name)), kind="text"),
                *(cell(subject.total(view, name)) for view in views),
            ]
        )
        for name in measures
    ]
    headings = [Heading("Measure", is_text=True), *(Heading(label, "%", column=view) for view, label in views.items())]
    note = (
        "† Unreliable: too skewed or fat-tailed for this method."
        if any("†" in cell.text for row in rows for cell in row.cells)
        else ""
    )
    return [plain_table("The same losses from each point of view", headings, rows, note, "views")]
