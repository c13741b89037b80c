"""The bets against the benchmark: their risk, beta and residual, implied alphas and best hedges."""

import polars as pl

from riskbudget.report.blocks import Block, Text
from riskbudget.report.portfolio_tables import (
    PortfolioTables,
    capital,
    in_words,
    largest,
)
from riskbudget.report.sections.sources import groups_table, positions_table
from riskbudget.report.tabulate import Figure, tabulate

_BET = Figure("weight", "Active weight")
_PARTS = (
    Figure("beta_contribution", "From beta"),
    Figure("residual_contribution", "Residual"),
    Figure("both", "Tracking error"),
)
_BOTH = (pl.col("beta_contribution") + pl.col("residual_contribution")).alias("both")


def benchmark(subject: PortfolioTables) -> list[Block]:
    total = subject.total("relative")
    if not total or not total["risk"]:
        return []
    top = largest(
        subject.by_instrument("contributions", view="relative", measure="volatility"),
        "share",
    )
    title = (
        f"Tracking error is {subject.style.percent(total['risk'])}, "
        f"and the largest bet is {'on' if top['weight'] > 0 else 'against'} {top['label']}"
    )
    note = (
        "A bet, or active weight, is the portfolio's weight less the benchmark's. "
        "A hedge is a bet that lowers the tracking error."
    )
    blocks: list[Block] = [
        positions_table(subject, "relative", title, "Active weight", note, subject.rows)
    ]
    blocks += [
        groups_table(subject, "relative", name, "Active weight")
        for name in subject.classifications("relative")
    ]
    return [*blocks, *_beta(subject), _sizes(subject)]


def _beta(subject: PortfolioTables) -> list[Block]:
    style, totals, classification = (
        subject.style,
        subject.one("beta_totals"),
        subject.main_classification("relative"),
    )
    if totals["beta"] is None:
        return [
            Text.of("The benchmark has no risk of its own, so there is no beta to it.")
        ]
    part = totals["beta_contribution"] / subject.total("relative")["risk"]
    title = f"A beta of {style.number(totals['beta'])} explains {style.share(part)} of the tracking error"
    note = (
        "Beta is how far the portfolio moves when the benchmark moves by 1. The residual is what remains once that is "
        "taken out, and unlike the split above it hardly changes with a little more or less cash."
    )
    if classification:
        frame = (
            subject.get("beta_rollups", classification=classification)
            .rename({"group": "label"})
            .with_columns(_BOTH)
        )
        label, figures, source = (
            capital(in_words(classification)),
            [_BET, *_PARTS],
            f"beta_rollups/{classification}",
        )
    else:
        frame = subject.by_instrument("beta_adjusted").with_columns(_BOTH)
        label, figures, source = (
            "Position",
            [_BET, Figure("beta", "Beta", "number", adds=False), *_PARTS],
            "beta_adjusted",
        )
    return [
        tabulate(
            style,
            title,
            label,
            frame,
            figures,
            most=subject.few,
            by="residual_contribution",
            note=note,
            source=source,
        )
    ]


def _sizes(subject: PortfolioTables) -> Block:
    style, frame = (
        subject.style,
        subject.by_instrument("contributions", view="relative", measure="volatility"),
    )
    for table in (
        subject.get("implied_alphas"),
        subject.get("sizing", view="relative").drop("view"),
    ):
        frame = frame.join(
            table.drop("as_of", "portfolio"), on="instrument", maintain_order="left"
        )
    figures = [
        Figure("weight", "Active weight", adds=False),
        Figure("implied_alpha", "Implied alpha", adds=False),
        Figure("best_hedge_weight", "Best hedge: active weight", adds=False),
        Figure("best_hedge_risk", "Tracking error there", adds=False),
    ]
    note = (
        "Implied alpha is the yearly return over the benchmark that a position must earn to justify these bets, at an "
        f"information ratio of {style.number(subject.portfolio['information_ratio'])} (a risk aversion λ of "
        f"{style.number(subject.one('beta_totals')['risk_aversion'], 1)}). "
        "The best hedge is the active weight with the least tracking error, all else unchanged."
    )
    top = frame.sort(
        pl.col("contribution").abs(), descending=True, maintain_order=True
    ).head(subject.few)
    return tabulate(
        style,
        "What the largest bets must earn, and how they could be resized",
        "Position",
        top,
        figures,
        totals=(),
        note=note,
        source="bets",
    )
