"""Where the risk comes from: positions, groups and sleeves, and against the liabilities."""

from functools import partial

import polars as pl

from riskbudget.report.blocks import Block, Table, Text
from riskbudget.report.portfolio_tables import (
    PortfolioTables,
    capital,
    in_words,
    largest,
)
from riskbudget.report.sections.value_at_risk import with_own_volatility
from riskbudget.report.style import joined
from riskbudget.report.tabulate import Figure, tabulate

_SHARE = Figure("share", "Share of risk", decimals=1)
_GROUP_RISKS = (
    Figure("standalone", "Risk held alone", adds=False),
    Figure("correlation", "Correlation", "number", adds=False),
    Figure("contribution", "Contribution"),
    _SHARE,
)
_SLEEVE_NOTES = {
    "absolute": "Direct is what the portfolio holds itself.",
    "relative": (
        "Each manager's row is its departure from its own benchmark. "
        "Allocation is the choice among managers and markets."
    ),
}
_SHORT_CUTS = (
    Figure("share", "True share", decimals=1, adds=False),
    Figure(
        "independent_share", "Short cut: share if unrelated", decimals=1, adds=False
    ),
    Figure("contribution", "True contribution", adds=False),
    Figure("drop_one", "Short cut: drop it", adds=False),
    Figure("drop_one_rebalanced", "Short cut: drop and rebalance", adds=False),
)


def sources(subject: PortfolioTables) -> list[Block]:
    blocks: list[Block] = []
    if subject.total("absolute")["risk"]:
        note = (
            "A position's contribution is its weight × its own volatility × its correlation with the portfolio. "
            "Correlation runs from 1 (moves with it) to −1 (moves against it, and so hedges it)."
        )
        blocks.append(
            positions_table(
                subject,
                "absolute",
                _concentration(subject),
                "Weight",
                note,
                subject.rows,
            )
        )
        blocks += [
            groups_table(subject, "absolute", name, "Weight")
            for name in subject.classifications("absolute")
        ]
        blocks += _short_cuts(subject)
    if subject.total("surplus").get("risk"):
        title = f"Against the liabilities, risk is {subject.style.percent(subject.total('surplus')['risk'])} of the assets"
        note = (
            "Net weight is what the assets hold, less what would match the liabilities."
        )
        blocks.append(
            positions_table(subject, "surplus", title, "Net weight", note, subject.few)
        )
    return blocks


def _concentration(subject: PortfolioTables) -> str:
    found, number = subject.one("concentration", view="absolute"), subject.style.number
    if found["positions"] < 2:
        return "One position carries all of the risk"
    half, most, nearly_all = (
        number(found[f"carry_{level}"], 0) for level in (50, 80, 95)
    )
    return (
        f"{half} of {number(found['positions'], 0)} positions {'carries' if half == '1' else 'carry'} half of the "
        f"risk, {most} {'carries' if most == '1' else 'carry'} 80%, "
        f"and {nearly_all} {'carries' if nearly_all == '1' else 'carry'} 95%"
    )


def positions_table(
    subject: PortfolioTables, view: str, title: str, weight: str, note: str, most: int
) -> Table:
    """The w·σ·ρ table."""
    frame = with_own_volatility(
        subject,
        subject.by_instrument("contributions", view=view, measure="volatility"),
        view,
    )
    frame = frame.with_columns(
        role=pl.when(pl.col("contribution") < 0).then(pl.lit("▼ hedge"))
    )
    figures = [
        Figure("weight", weight),
        Figure("volatility", "Own volatility", decimals=1, adds=False),
        Figure("correlation", "Correlation", "number", adds=False),
        Figure("contribution", "Contribution"),
        _SHARE,
        Figure("role", "", "text"),
    ]
    return tabulate(
        subject.style,
        title,
        "Position",
        frame,
        figures,
        most=most,
        by="contribution",
        note=note,
        source=f"contributions/{view}/volatility",
    )


def groups_table(
    subject: PortfolioTables, view: str, classification: str, weight: str
) -> Table:
    """Volatility by group, with the first VaR and the first ES beside it."""
    every, what = (
        subject.get("rollups", view=view, classification=classification),
        in_words(classification),
    )
    held = (pl.col("weight") != 0) | (pl.col("standalone") != 0) | (pl.len() == 1)
    frame = (
        every.filter(measure="volatility")
        .filter(held)
        .with_columns(
            label="group",
            value=pl.col("weight")
            * pl.lit(
                subject.portfolio["value"] if view == "absolute" else None, pl.Float64
            ),
            correlation=pl.when(pl.col("standalone") > 0).then(
                pl.col("contribution") / pl.col("standalone")
            ),
        )
    )
    figures, tails = (
        [Figure("value", "Value", "amount")],
        _first_tails(subject) if view == "absolute" else {},
    )
    # A manager's bets net to nothing, so their weight says nothing.
    figures += [Figure("weight", weight, decimals=1)] * (
        (view, classification) != ("relative", "sleeve")
    )
    figures += _GROUP_RISKS
    for label, name in tails.items():
        contributions = every.filter(measure=name).select(
            "group", pl.col("contribution").alias(label)
        )
        frame = frame.join(contributions, on="group", maintain_order="left")
        figures.append(Figure(label, label))
    top, notes = (
        largest(frame, "share"),
        [_SLEEVE_NOTES[view]] if classification == "sleeve" else [],
    )
    if tails and classification == subject.classifications(view)[0]:
        notes.append(
            "On the right is each group's contribution to "
            f"{joined([subject.measure_name(name) for name in tails.values()])}."
        )
    title = (
        f"By {what}, {top['label']} is {subject.style.share(top['share'])} of the "
        f"{subject.measure_name('volatility', view)}"
    )
    most = (
        subject.rows
        if (view, classification) == ("absolute", subject.main_classification(view))
        else subject.few
    )
    source, members = (
        f"rollups/{view}/volatility/{classification}",
        partial(_members, subject, view, classification),
    )
    return tabulate(
        subject.style,
        title,
        capital(what),
        frame,
        figures,
        most=most,
        by="contribution",
        members=members,
        note=" ".join(notes),
        source=source,
    )


def _first_tails(subject: PortfolioTables) -> dict[str, str]:
    """The names of the first VaR and the first ES, by their headings."""
    headings, found = (
        {"var": "Value at risk", "es": "Expected shortfall"},
        dict[str, str](),
    )
    for name, measure in subject.measures.items():
        if measure["kind"] in headings and subject.total("absolute", name):
            found.setdefault(headings[measure["kind"]], name)
    return found


def _members(subject: PortfolioTables, view: str, classification: str) -> pl.DataFrame:
    positions = subject.by_instrument("contributions", view=view, measure="volatility")
    inside = subject.get("memberships", classification=classification).join(
        positions, on="instrument", maintain_order="left"
    )
    parts = [
        pl.col(name) * pl.col("fraction")
        for name in ("value", "weight", "standalone", "contribution", "share")
    ]
    return inside.select("group", "label", *parts).sort(
        pl.col("contribution").abs(), descending=True, maintain_order=True
    )


def _short_cuts(subject: PortfolioTables) -> list[Block]:
    sizing = subject.get("sizing", view="absolute").select(
        "instrument", "independent_share", "drop_one", "drop_one_rebalanced"
    )
    frame = subject.by_instrument(
        "contributions", view="absolute", measure="volatility"
    ).join(sizing, on="instrument", maintain_order="left")
    if len(frame) < 2:
        return [Text.of("With one position, its risk is the portfolio's.")]
    note = (
        "Some systems ignore correlation, or measure a position by removing it. "
        "Those short cuts are not contributions: "
        "they do not add up to the risk, and can have the wrong sign."
    )
    top = frame.sort(
        pl.col("contribution").abs(), descending=True, maintain_order=True
    ).head(min(subject.few, 5))
    return [
        tabulate(
            subject.style,
            "Why other systems may show other figures for the largest positions",
            "Position",
            top,
            _SHORT_CUTS,
            totals=(),
            note=note,
            source="sizing/absolute",
        )
    ]
