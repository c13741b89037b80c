"""The trend, the change since the last run, and the backtest."""

import polars as pl

from riskbudget.report.blocks import Block, Cell, Heading, Row
from riskbudget.report.plots import backtest, trends
from riskbudget.report.portfolio_tables import (
    PortfolioTables,
    Record,
    capital,
    in_words,
)
from riskbudget.report.style import counted, long_date, short_date
from riskbudget.report.tabulate import Figure, plain_table, tabulate

_TESTS = {
    "observations": ("Periods", 0),
    "exceptions": ("Exceeded", 0),
    "expected": ("Expected", 1),
    "kupiec_p": ("Count test (Kupiec)", 3),
    "christoffersen_p": ("Cluster test (Christoffersen)", 3),
}
_ZONES = {
    "green": ("✓ Green", "ok"),
    "yellow": ("◆ Yellow", "warning"),
    "red": ("▲ Red", "breach"),
}


def over_time(subject: PortfolioTables) -> list[Block]:
    return [*_trend(subject), *_changes(subject), *_backtests(subject)]


def _trend(subject: PortfolioTables) -> list[Block]:
    limits = {
        b["view"]: b["limit"]
        for b in subject.budgets
        if (b["measure"], b["group"], b["basis"])
        == ("volatility", None, "contribution")
    }
    frames = {
        view: subject.get("trend", view=view, measure="volatility").sort("date")
        for view in ("absolute", "relative", "surplus")
    }
    panels = {
        capital(subject.measure_name("volatility", view)): (frame, limits.get(view))
        for view, frame in frames.items()
        if len(frame) > 1
    }
    if not panels:
        return []
    own, percent = frames["absolute"], subject.style.percent
    title = f"Volatility is {percent(own['risk'][-1])}, against {percent(own['risk'][0])} on {long_date(own['date'][0])}"
    return [trends(title, panels, subject.style, subject.accent)]


def _changes(subject: PortfolioTables) -> list[Block]:
    changes = subject.get("changes").filter(
        (pl.col("view") == "absolute") | (pl.col("measure") == "volatility")
    )
    if changes.is_empty():
        return []
    since = changes["previous_as_of"][0]
    columns = {
        "previous": short_date(since),
        "from_positions": "From positions",
        "from_model": "From the market",
        "current": "Now",
    }
    figures = [Figure(column, label) for column, label in columns.items()]
    labels = [
        capital(subject.measure_name(measure, view))
        for view, measure in changes.select("view", "measure").iter_rows()
    ]
    note = (
        "Positions change by trading and by drift. The market's part is the change in the model: "
        "volatilities and correlations."
    )
    if unmatched := max(changes["unmatched"]):
        note += (
            f" The whole effect of {counted(unmatched, 'instrument')} that only one date's model covers counts under "
            "positions."
        )
    frame = changes.with_columns(label=pl.Series(labels))
    title = f"What has moved since {long_date(since)}"
    table = tabulate(
        subject.style,
        title,
        "Measure",
        frame,
        figures,
        totals=(),
        alike=True,
        note=note,
        source="changes",
    )
    return [
        table,
        *_by_group(subject, "absolute", figures),
        *_by_group(subject, "relative", figures),
    ]


def _by_group(
    subject: PortfolioTables, view: str, figures: list[Figure]
) -> list[Block]:
    every = subject.get("change_rollups", view=view, measure="volatility")
    by_manager = view == "relative" and "sleeve" in every["classification"]
    kind = "sleeve" if by_manager else subject.main_classification(view) or "instrument"
    frame, what, by = (
        every.filter(classification=kind),
        in_words(kind),
        pl.col("current") - pl.col("previous"),
    )
    frame = (
        subject.named(frame, "group")
        if kind == "instrument"
        else frame.rename({"group": "label"})
    )
    if not (frame["from_positions"].abs() + frame["from_model"].abs() >= 5e-5).any():
        return []
    title, source = (
        f"The change in {subject.measure_name('volatility', view)} by {what}",
        f"change_rollups/{view}/{kind}",
    )
    return [
        tabulate(
            subject.style,
            title,
            capital(what),
            frame,
            figures,
            most=subject.few,
            by=by,
            alike=True,
            source=source,
        )
    ]


def _backtests(subject: PortfolioTables) -> list[Block]:
    style, tests = (
        subject.style,
        subject.get("backtests", view="absolute").rows(named=True),
    )
    if not tests:
        return []
    first, period = tests[0], subject.portfolio["history_period"]
    title = (
        f"Losses exceeded value at risk in {first['exceptions']} of {style.number(first['observations'], 0)} past "
        f"{period}s, where {style.number(first['expected'], 0)} were expected"
    )
    note = (
        "Today's positions through the past, "
        f"against a forecast for one {period} made only from the {period}s before it. Dots are losses beyond it."
    )
    periods = subject.get("backtest_periods", view="absolute", measure=first["measure"])
    return [
        backtest(title, note, periods, style, subject.accent),
        _verdicts(subject, tests),
    ]


def _verdicts(subject: PortfolioTables, tests: list[Record]) -> Block:
    style, rows = subject.style, []
    for test in tests:
        measure, (zone, status) = (
            subject.measures[test["measure"]],
            _ZONES[test["zone"]],
        )
        name = f"{style.level(measure['confidence'])}, {measure['method'].title()} [{test['measure']}]"
        figures = [
            Cell(style.number(test[key], decimals), test[key])
            for key, (_, decimals) in _TESTS.items()
        ]
        rows.append(
            Row([Cell(name, kind="text"), *figures, Cell(zone, kind=f"text {status}")])
        )
    columns = [Heading(label, column=key) for key, (label, _) in _TESTS.items()]
    headings = [
        Heading("Value at risk", is_text=True),
        *columns,
        Heading("Zone", is_text=True),
    ]
    note = (
        f"A test below {style.number(0.05)} means that the exceptions are too many, too few or too bunched to be "
        "chance. Yellow and red mean too many."
    )
    return plain_table(
        "Can value at risk be trusted?", headings, rows, note, "backtests"
    )
