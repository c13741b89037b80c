"""Zivot's report table, for each VaR and ES measure."""

import polars as pl

from riskbudget.report.blocks import Block, Cell, Heading, Row, Table, Text
from riskbudget.report.findings import with_amount
from riskbudget.report.portfolio_tables import (
    UNRELIABLE,
    PortfolioTables,
    Record,
    capital,
)
from riskbudget.report.tabulate import Figure, plain_table, tabulate

_INTRODUCTION = (
    "Each table splits one measure of loss among the positions. Held alone is a position's loss with nothing to offset "
    "it. Marginal is the loss added by one more unit of it. The contributions add up to the portfolio's loss, and what "
    "they save on the positions held alone is the diversification benefit. Return and volatility are annual."
)


def value_at_risk(subject: PortfolioTables) -> list[Block]:
    totals = [
        subject.total("absolute", name)
        for name, measure in subject.measures.items()
        if measure["kind"] != "volatility"
    ]
    totals = [total for total in totals if total]
    if not any(total["risk"] for total in totals):
        return []
    blocks: list[Block] = [Text.of(_INTRODUCTION)]
    for at, total in enumerate(totals):
        blocks.append(_table(subject, total, subject.few if at else subject.rows))
    return blocks + _other_views(subject, [total["measure"] for total in totals])


def with_own_volatility(
    subject: PortfolioTables, frame: pl.DataFrame, view: str
) -> pl.DataFrame:
    """Adds each instrument's annual `volatility`: its stand-alone risk over its weight, in any view that has one."""
    held = subject.get("contributions", measure="volatility").filter(
        pl.col("weight") != 0
    )
    held = held.sort(pl.col("view") != view, maintain_order=True).unique(
        "instrument", keep="first", maintain_order=True
    )
    return frame.join(
        held.select(
            "instrument", volatility=pl.col("standalone") / pl.col("weight").abs()
        ),
        on="instrument",
        how="left",
        maintain_order="left",
    )


def _positions(subject: PortfolioTables, measure: str) -> pl.DataFrame:
    """The contributions, with whatever else the tables know of each position."""
    where = {"view": "absolute", "measure": measure}
    frame = with_own_volatility(
        subject, subject.by_instrument("contributions", **where), "absolute"
    )
    intervals = subject.get("share_intervals", **where, classification="instrument")
    for extra in (
        subject.get("instruments").select("instrument", "expected_return"),
        subject.get("var_sensitivities", **where).select("instrument", "sensitivity"),
        intervals.select("share_low", "share_high", instrument="group"),
    ):
        frame = frame.join(extra, on="instrument", how="left", maintain_order="left")
    return (
        frame
        if frame["expected_return"].abs().sum()
        else frame.with_columns(expected_return=None)
    )


def _notes(frame: pl.DataFrame, total: Record) -> str:
    has_interval, is_lognormal = (
        frame[column].is_not_null().any() for column in ("share_low", "sensitivity")
    )
    notes = {
        UNRELIABLE: not total["valid"],
        "Low and high bound a 90% interval: shares that overlap may differ by chance alone.": has_interval,
        "Held alone is the position's VaR assignment. Chow and Kritzman's sensitivities do not add up.": is_lognormal,
        "A negative figure is a gain.": total["risk"] < 0,
    }
    return " ".join(text for text, applies in notes.items() if applies)


def _table(subject: PortfolioTables, total: Record, most: int) -> Table:
    name, value = total["measure"], subject.portfolio["value"]
    frame, valued = _positions(subject, name), value is not None
    alone, contribution = (
        ("standalone_amount", "contribution_amount")
        if valued
        else ("standalone", "contribution")
    )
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
    own = {
        "expected_return": total["expected_return"],
        "volatility": subject.total("absolute")["risk"],
    }
    closing: list[Record] = [{"label": "Portfolio"} | own]
    if total["standalone"] is not None:
        closing.append(
            {
                "label": "Diversification benefit",
                alone: (total["standalone"] - total["risk"]) * (value or 1),
            }
        )
    title = (
        f"{capital(subject.measure_name(name))}: {with_amount(subject, total)}"
        + " †" * (not total["valid"])
    )
    note, source = _notes(frame, total), f"contributions/absolute/{name}"
    return tabulate(
        subject.style,
        title,
        "Position",
        frame,
        figures,
        most=most,
        by=contribution,
        totals=closing,
        note=note,
        source=source,
    )


def _other_views(subject: PortfolioTables, measures: list[str]) -> list[Block]:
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
            subject.style.number(None if risk is None else risk * 100)
            + " †" * (total.get("valid") is False),
            risk,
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
    headings = [
        Heading("Measure", is_text=True),
        *(Heading(label, "%", column=view) for view, label in views.items()),
    ]
    note = (
        UNRELIABLE
        if any("†" in cell.text for row in rows for cell in row.cells)
        else ""
    )
    return [
        plain_table(
            "The same losses from each point of view", headings, rows, note, "views"
        )
    ]
