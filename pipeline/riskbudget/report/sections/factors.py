"""Risk by factor type and factor, and the heat map of instruments by type."""

from dataclasses import replace

import polars as pl

from riskbudget.report.blocks import Block, Row, Table
from riskbudget.report.canvas import tint
from riskbudget.report.font import wrapped
from riskbudget.report.portfolio_tables import PortfolioTables, largest
from riskbudget.report.tabulate import Figure, tabulate

_SPECIFIC = "Specific risk"
_MOST_TYPES = 6


def factors(subject: PortfolioTables) -> list[Block]:
    views = [
        view
        for view in ("absolute", "relative")
        if subject.total(view).get("risk") and len(subject.get("factors", view=view))
    ]
    if not views:
        return []
    top = largest(
        _labelled(subject, "factor_types", "factor_type", views),
        "absolute_share" if "absolute" in views else "relative_share",
    )
    title = f"{top['label']} is the largest kind of risk"
    note = (
        "A factor is a force that moves many holdings at once, such as a market or an industry. "
        "Specific risk belongs to single issuers."
    )
    blocks: list[Block] = [
        _table(subject, "factor_types", "factor_type", views, title, note),
        _table(subject, "factors", "factor", views, "The largest factors", ""),
    ]
    heat = subject.by_instrument("instrument_factor_types")
    if len(heat) and heat["view"][0] in views:
        blocks.append(_heat_map(subject, heat))
    if len(fits := subject.by_instrument("instruments").drop_nulls("r_squared")):
        figures = [
            Figure("r_squared", "Explained (R²)", decimals=0, adds=False),
            Figure("observations", "Dates", "number", 0, adds=False),
        ]
        note = "The share of each holding's past variance that the factors explain, poorest fit first."
        blocks.append(
            tabulate(
                subject.style,
                "How well the factors fit",
                "Position",
                fits,
                figures,
                most=subject.rows,
                by=1 - pl.col("r_squared"),
                totals=(),
                note=note,
            )
        )
    return blocks


def _labelled(
    subject: PortfolioTables, table: str, key: str, views: list[str]
) -> pl.DataFrame:
    frames = [
        subject.get(table, view=view, measure="volatility").select(
            pl.col(key),
            pl.col("exposure", "contribution", "share").name.prefix(f"{view}_"),
        )
        for view in views
    ]
    frame = (
        frames[0]
        if len(frames) == 1
        else frames[0].join(frames[1], on=key, maintain_order="left")
    )
    return frame.with_columns(label=pl.col(key).replace("specific", _SPECIFIC))


def _table(
    subject: PortfolioTables,
    table: str,
    key: str,
    views: list[str],
    title: str,
    note: str,
) -> Table:
    frame, figures = _labelled(subject, table, key, views), []
    for view, name, exposure in (
        ("absolute", "Volatility", "Exposure"),
        ("relative", "Tracking error", "Active exposure"),
    ):
        if view in views:
            figures += (
                [Figure(f"{view}_exposure", exposure, "number", adds=False)]
                if key == "factor"
                else []
            )
            figures += [
                Figure(f"{view}_contribution", name),
                Figure(f"{view}_share", "Share", decimals=1),
            ]
    if key == "factor" and "relative" in views:
        frame = frame.join(
            subject.get("beta_factors").select("factor", "residual_contribution"),
            on="factor",
            how="left",
            maintain_order="left",
        )
        figures.append(Figure("residual_contribution", "Residual, after beta"))
    by = pl.max_horizontal(pl.col(f"{view}_share").abs() for view in views)
    return tabulate(
        subject.style,
        title,
        key.replace("_", " ").capitalize(),
        frame,
        figures,
        most=subject.few,
        by=by,
        note=note,
        source=table,
    )


def _heat_map(subject: PortfolioTables, cells: pl.DataFrame) -> Table:
    view = cells["view"][0]
    parts = {
        str(key[0]): part
        for key, part in cells.partition_by("factor_type", as_dict=True).items()
    }
    ranked = sorted(
        parts, key=lambda name: -abs(parts[name]["contribution"].to_numpy()).sum()
    )
    columns = {
        name: parts[name]["contribution"].to_numpy() for name in ranked[:_MOST_TYPES]
    }
    labels = [
        _SPECIFIC if name == "specific" else " ".join(wrapped(name, 8.5, 50, 3))
        for name in columns
    ]
    figures = list(columns.values())
    if len(ranked) > _MOST_TYPES:
        labels.append(f"All other ({len(ranked) - _MOST_TYPES})")
        figures.append(
            sum(parts[name]["contribution"].to_numpy() for name in ranked[_MOST_TYPES:])  # type: ignore[arg-type]
        )
    frame = pl.DataFrame(
        {"label": parts[ranked[0]]["label"], "all": sum(figures)}
        | {f"type_{at}": column for at, column in enumerate(figures)}
    )
    shown = [
        *(Figure(f"type_{at}", label) for at, label in enumerate(labels)),
        Figure("all", "All types"),
    ]
    title = (
        f"Which positions carry each kind of {subject.measure_name('volatility', view)}"
    )
    note = "Contributions, by the portfolio's bets that each position moves with. Darker is larger, of either sign."
    table = tabulate(
        subject.style,
        title,
        "Position",
        frame,
        shown,
        most=subject.few,
        by="all",
        alike=True,
        note=note,
        source="heat",
    )
    top = (
        max(
            (
                abs(cell.value or 0)
                for row in table.rows
                if not row.kind
                for cell in row.cells[1:-1]
            ),
            default=0,
        )
        or 1
    )

    def shaded(row: Row) -> Row:
        middle = [
            replace(cell, shade=tint(subject.accent, 0.45 * abs(cell.value or 0) / top))
            for cell in row.cells[1:-1]
        ]
        return row if row.kind else Row([row.cells[0], *middle, row.cells[-1]])

    return replace(table, rows=[shaded(row) for row in table.rows], data=None)
