"""In a loss: how likely it is, who bears it, and the scenarios."""

import polars as pl

from riskbudget.report.blocks import Block, Chart, Table
from riskbudget.report.font import wrapped
from riskbudget.report.plots import loss_shares
from riskbudget.report.portfolio_tables import (
    PortfolioTables,
    capital,
    in_words,
    largest,
)
from riskbudget.report.style import short_date
from riskbudget.report.tabulate import Figure, tabulate

_SCENARIOS_A_TABLE = 5


def losses(subject: PortfolioTables) -> list[Block]:
    blocks: list[Block] = []
    if subject.total("absolute")["risk"]:
        if len(subject.get("loss_probabilities")):
            blocks += [_probabilities(subject), _shares(subject)]
        if chart := _chart(subject):
            blocks.append(chart)
    if len(subject.get("scenario_totals")):
        blocks += [_scenario_totals(subject), *_scenario_parts(subject)]
    return blocks


def _probabilities(subject: PortfolioTables) -> Table:
    frame = subject.get("loss_probabilities", view="absolute")
    frame = frame.with_columns(
        label=pl.Series(
            [f"{subject.style.level(loss)} or more" for loss in frame["loss"]]
        )
    )
    labels = {
        "normal": "If returns are normal",
        "lognormal": "If they are lognormal",
        "historical": "In the past",
    }
    figures = [Figure(column, label, adds=False) for column, label in labels.items()]
    title = f"The chance of a loss in one {subject.portfolio['model_period']}"
    return tabulate(
        subject.style,
        title,
        "Loss",
        frame,
        figures,
        totals=(),
        source="loss_probabilities",
    )


def _shares(subject: PortfolioTables) -> Table:
    every = subject.by_instrument("loss_contributions", view="absolute")
    worst = max(every["loss"])
    figures = [
        Figure("expected_share", "Expected share", decimals=1),
        Figure("share_deviation", "Give or take", decimals=1, adds=False),
        Figure("cornish_fisher_share", "Share with fat tails", decimals=1),
        Figure("suboptimality", "Return above its share of risk"),
    ]
    note = (
        "Any one loss will split differently: give or take is one standard deviation. "
        "The last column is zero throughout in an optimal portfolio."
    )
    title = f"Who would bear a loss of {subject.style.level(worst)}"
    return tabulate(
        subject.style,
        title,
        "Position",
        every.filter(loss=worst),
        figures,
        most=subject.few,
        by="expected_share",
        note=note,
        source="loss_contributions",
    )


def _chart(subject: PortfolioTables) -> Chart | None:
    top = largest(
        subject.by_instrument("contributions", view="absolute", measure="volatility"),
        "share",
    )
    predicted = subject.get(
        "loss_contributions", view="absolute", instrument=top["instrument"]
    )
    realised = subject.get(
        "realised_losses", view="absolute", instrument=top["instrument"]
    ).drop_nulls("mean_share")
    if len(predicted) < 2 and realised.is_empty():
        return None
    style, parts, notes = subject.style, [], []
    if worst := largest(predicted, "loss"):
        parts.append(
            f"should bear {style.share(worst['expected_share'])} of a {style.level(worst['loss'])} loss"
        )
        notes.append("The band is one standard deviation around the prediction.")
    if worst := largest(realised, "low"):
        parts.append(
            f"bore {style.share(worst['mean_share'])} of past losses of {style.level(worst['low'])} to "
            f"{style.level(worst['high'])}"
        )
        notes.append(
            f"Diamonds are means over {style.number(sum(realised['count']), 0)} past losses, in ranges, "
            "with their spread."
        )
    return loss_shares(
        f"{top['label']} {', and '.join(parts)}",
        " ".join(notes),
        predicted,
        realised,
        style,
        subject.accent,
    )


def _scenario_totals(subject: PortfolioTables) -> Table:
    own = subject.get("scenario_totals", view="absolute")
    spans = [
        f"{name} ({short_date(start)} to {short_date(end)})" if start else name
        for name, start, end in own.select("scenario", "start", "end").iter_rows()
    ]
    frame, figures = (
        own.with_columns(label=pl.Series(spans)),
        [
            Figure("profit", "Portfolio", adds=False),
            Figure("profit_amount", "Amount", "amount", adds=False),
        ],
    )
    for view, label in (
        ("benchmark", "Benchmark"),
        ("relative", "Against the benchmark"),
        ("surplus", "Against the liabilities"),
    ):
        if len(other := subject.get("scenario_totals", view=view)):
            frame = frame.with_columns(other["profit"].alias(view))
            figures.append(Figure(view, label, adds=False))
    worst = own.sort("profit", maintain_order=True).row(0, named=True)
    title = (
        f"The worst scenario, {worst['scenario']}, "
        f"{'loses' if worst['profit'] < 0 else 'gains'} {subject.style.percent(abs(worst['profit']), 1)}"
    )
    note = "Profit on today's positions, negative for a loss. A shock to one market moves the others as the model expects."
    return tabulate(
        subject.style,
        title,
        "Scenario",
        frame,
        figures,
        totals=(),
        note=note,
        source="scenario_totals",
    )


def _scenario_parts(subject: PortfolioTables) -> list[Table]:
    if classification := subject.main_classification("absolute"):
        every = subject.get(
            "scenario_rollups", view="absolute", classification=classification
        ).rename({"group": "label"})
    else:
        every = subject.by_instrument("scenarios", view="absolute")
    parts, what, tables = (
        every.partition_by("scenario"),
        in_words(classification or "position"),
        [],
    )
    for start in range(0, len(parts), _SCENARIOS_A_TABLE):
        chunk = parts[start : start + _SCENARIOS_A_TABLE]
        frame = pl.DataFrame(
            {"label": chunk[0]["label"]}
            | {f"profit_{at}": part["profit"] for at, part in enumerate(chunk)}
        )
        figures = [
            Figure(f"profit_{at}", " ".join(wrapped(part["scenario"][0], 8.5, 58, 4)))
            for at, part in enumerate(chunk)
        ]
        by = pl.max_horizontal(pl.col(figure.column).abs() for figure in figures)
        tables.append(
            tabulate(
                subject.style,
                f"Scenario profit by {what}",
                capital(what),
                frame,
                figures,
                most=subject.few,
                by=by,
                alike=True,
            )
        )
    return tables
