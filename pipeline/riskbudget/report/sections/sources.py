"""Where the risk comes from: positions, groups and sleeves, and against the liabilities."""

from functools import partial

import polars as pl

from riskbudget.report.blocks import Block, Table, Text
from riskbudget.report.sections.value_at_risk import with_own_volatility
from riskbudget.report.subject import Subject, capital, in_words, largest
from riskbudget.report.tabulate import Figure, tabulate

_SHARE = Figure("share", "Share of risk", decimals=1)
_SHORT_CUTS = (
    Figure("share", "True share", decimals=1, adds=False),
    Figure("independent_share", "Short cut: share if unrelated", decimals=1, adds=False),
    Figure("contribution", "True contribution", adds=False),
    Figure("drop_one", "Short cut: drop it", adds=False),
    Figure("drop_one_rebalanced", "Short cut: drop and rebalance", adds=False),
)


def sources(subject: Subject) -> list[Block]:
    blocks: list[Block] = []
    if subject.total("absolute")["risk"]:
        note = (
            "A position's contribution is its weight × its own volatility × its correlation with the portfolio. "
            "Correlation runs from 1 (moves with it) to −1 (moves against it, and so hedges it)."
        )
        blocks.append(positions_table(subject, "absolute", _concentration(subject), "Weight", note, subject.rows))
        blocks += [groups_table(subject, "absolute", name, "Weight") for name in subject.classifications("absolute")]
        blocks += _short_cuts(subject)
    if subject.total("surplus").get("risk"):
        title = (
            f"Against the liabilities, risk is {subject.style.percent(subject.total('surplus')['risk'])} of the assets"
        )
        note = "Net weight is what the assets hold, less what would match the liabilities."
        blocks.append(positions_table(subject, "surplus", title, "Net weight", note, subject.few))
    return blocks


def _concentration(subject: Subject) -> str:
    found, number = subject.one("concentration", view="absolute"), subject.style.number
    if found["positions"] < 2:
        return "One position carries all of the risk"
    half, most, nearly_all = (number(found[f"carry_{level}"], 0) for level in (50, 80, 95))
    return (
        f"{half} of {number(found['positions'], 0)} positions {'carries' if half == '1' else 'carry'} half of the "
        f"risk, {most} {'carries' if most == '1' else 'carry'} 80%, "
        f"and {nearly_all} {'carries' if nearly_all == '1' else 'carry'} 95%"
    )


def positions_table(subject: Subject, view: str, title: str, weight: str, note: str, most: int) -> Table:
    """The w·σ·ρ table."""
    frame = with_own_volatility(subject, subject.by_instrument("contributions", view=view, measure="volatility"), view)
    frame = frame.with_columns(role=pl.when(pl.col("contribution") < 0).then(pl.lit("▼ hedge")))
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


def groups_table(subject: Subject, view: str, classification: str, weight: str) -> Table:
    """Volatility by group, with the first VaR and the first ES beside it."""
    style, every = subject.style, subject.get("rollups", view=view, classification=classification)
    frame = (
        every.filter(measure="volatility")
        .rename({"group": "label"})
        .filter((pl.col("weight") != 0) | (pl.col("standalone") != 0) | (pl.len() == 1))
    )
    value = subject.portfolio["value"] if view == "absolute" else None
    frame = frame.with_columns(
        value=pl.col("weight") * pl.lit(value, pl.Float64),
        correlation=pl.when(pl.col("standalone") > 0).then(pl.col("contribution") / pl.col("standalone")),
    )
    figures = [
        Figure("value", "Value", "amount"),
        Figure("weight", weight, decimals=1),
        Figure("standalone", "Risk held alone", adds=False),
        Figure("correlation", "Correlation", "number", adds=False),
        Figure("contribution", "Contribution"),
        _SHARE,
    ]
    if (view, classification) == ("relative", "sleeve"):
        del figures[1]
    notes = []
    for kind, label in (("var", "Value at risk"), ("es", "Expected shortfall")):
        name = next(
            (
                name
                for name, measure in subject.measures.items()
                if measure["kind"] == kind and name in every["measure"]
            ),
            None,
        )
        if name and view == "absolute":
            frame = frame.join(
                every.filter(measure=name).select(pl.col("contribution").alias(kind), label="group"),
                on="label",
                maintain_order="left",
            )
            figures.append(Figure(kind, label))
            notes.append(subject.measure_name(name))
    top, what = largest(frame, "share"), "manager or fund" if classification == "sleeve" else in_words(classification)
    title = f"By {what}" + (
        f", {top['label']} is {style.share(top['share'])} of the {subject.measure_name('volatility', view)}"
        if top
        else ""
    )
    note = (
        (
            f"The last {'two columns are' if len(notes) > 1 else 'column is'} each group's contribution to "
            f"{' and '.join(notes)}."
        )
        if notes and classification == subject.classifications(view)[0]
        else ""
    )
    if classification == "sleeve":
        note += (
            " Direct is what the portfolio holds itself."
            if view == "absolute"
            else (
                " Each manager's row is its departure from its own benchmark. "
                "Allocation is the choice among managers and markets."
            )
        )
    most = subject.rows if (view, classification) == ("absolute", subject.main_classification(view)) else subject.few
    source, members = f"rollups/{view}/volatility/{classification}", partial(_members, subject, view, classification)
    return tabulate(
        style,
        title,
        capital(what),
        frame,
        figures,
        most=most,
        by="contribution",
        members=members,
        note=note.strip(),
        source=source,
    )


def _members(subject: Subject, view: str, classification: str) -> pl.DataFrame:
    positions = subject.by_instrument("contributions", view=view, measure="volatility")
    inside = subject.get("memberships", classification=classification).join(
        positions, on="instrument", maintain_order="left"
    )
    parts = [pl.col(name) * pl.col("fraction") for name in ("value", "weight", "standalone", "contribution", "share")]
    return inside.select("group", "label", *parts).sort(
        pl.col("contribution").abs(), descending=True, maintain_order=True
    )


def _short_cuts(subject: Subject) -> list[Block]:
    sizing = subject.get("sizing", view="absolute").select(
        "instrument", "independent_share", "drop_one", "drop_one_rebalanced"
    )
    frame = subject.by_instrument("contributions", view="absolute", measure="volatility").join(
        sizing, on="instrument", maintain_order="left"
    )
    if len(frame) < 2:
        return [Text.of("With one position, its risk is the portfolio's.")]
    note = (
        "Some systems ignore correlation, or measure a position by removing it. "
        "Those short cuts are not contributions: "
        "they do not add up to the risk, and can have the wrong sign."
    )
    top = frame.sort(pl.col("contribution").abs(), descending=True, maintain_order=True).head(min(subject.few, 5))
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
