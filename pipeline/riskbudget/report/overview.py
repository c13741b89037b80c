"""All the portfolios of a run, one row each."""

from collections.abc import Mapping

import polars as pl

from riskbudget.report.assets import ReportAssets, RunLabel
from riskbudget.report.blocks import (
    Block,
    Cell,
    Heading,
    Report,
    Row,
    Section,
    Table,
    Text,
)
from riskbudget.report.portfolio_tables import (
    STATUS,
    UNRELIABLE,
    PortfolioTables,
    Record,
    capital,
)
from riskbudget.report.style import counted, long_date
from riskbudget.report.tabulate import plain_table


def headlines(tables: Mapping[str, pl.DataFrame]) -> list[Record]:
    """One record for each portfolio, breaches first: its value, main figures, and counts of breaches and warnings."""
    totals, frame = tables["totals"], tables["portfolios"].select("portfolio", "value")
    first_var = next(iter(tables["measures"].filter(kind="var")["measure"]), "")
    figures = {
        "volatility": ("absolute", "volatility"),
        "tracking_error": ("relative", "volatility"),
        "var": ("absolute", first_var),
    }
    extras = [
        totals.filter(view=view, measure=measure).select(
            "portfolio", pl.col("risk").alias(name)
        )
        for name, (view, measure) in figures.items()
    ]
    extras.append(
        totals.filter(view="absolute", measure=first_var).select(
            "portfolio", var_valid="valid"
        )
    )
    if "beta_totals" in tables:
        extras.append(tables["beta_totals"].select("portfolio", "beta"))
    if "budgets" in tables:
        counts = {
            "breaches": (pl.col("status") == "breach").sum(),
            "warnings": (pl.col("status") == "warning").sum(),
        }
        extras.append(
            tables["budgets"]
            .filter(pl.col("limit").is_not_null() | pl.col("warn").is_not_null())
            .group_by("portfolio")
            .agg(**counts)
        )
    for extra in extras:
        frame = frame.join(extra, on="portfolio", how="left", maintain_order="left")
    records = [
        dict.fromkeys(("beta", "breaches", "warnings")) | row
        for row in frame.iter_rows(named=True)
    ]
    return sorted(
        records, key=lambda row: (-(row["breaches"] or 0), -(row["warnings"] or 0))
    )


def overview(
    tables: Mapping[str, pl.DataFrame],
    assets: ReportAssets,
    run: RunLabel,
    formats: tuple[str, ...] = (),
) -> Report:
    """With `formats`, each row links to the portfolio's files."""
    subject, blocks = PortfolioTables(tables, assets.style), list[Block]()
    if run.restates:
        restated = (
            "Restatement.",
            f"This run restates run {run.restates}, which stays in the archive.",
        )
        blocks.append(Text([restated], kind="notice"))
    blocks.append(_table(subject, assets.stems, formats))
    if assets.settings.report.disclaimer:
        blocks.append(
            Text.of(assets.settings.report.disclaimer, title="Disclaimer", kind="small")
        )
    date, sections = (
        long_date(subject.portfolio["as_of"]),
        [Section("overview", "Overview", blocks)],
    )
    return Report(
        assets.settings.title,
        "All portfolios",
        f"As of {date}",
        date,
        run.name,
        sections,
    )


def _table(
    subject: PortfolioTables, stems: Mapping[str, str], formats: tuple[str, ...]
) -> Table:
    style, records = subject.style, headlines(subject.tables)
    scale, unit = style.unit_for(max(record["value"] or 0 for record in records))
    columns = {
        "value": ("Value", unit, scale, 1),
        "volatility": ("Volatility", "%", 100, 2),
        "tracking_error": ("Tracking error", "%", 100, 2),
        "beta": ("Beta", "", 1, 2),
        "var": ("Value at risk", "%", 100, 2),
    }
    columns = {
        key: form
        for key, form in columns.items()
        if any(record[key] is not None for record in records)
    }

    def figure(record: Record, key: str) -> Cell:
        (_, _, factor, decimals), value = columns[key], record[key]
        flag = " †" if key == "var" and record["var_valid"] is False else ""
        return Cell(
            style.number(None if value is None else value * factor, decimals) + flag,
            value,
        )

    def row(record: Record) -> Row:
        name = record["portfolio"]
        links = [
            Cell(kind.upper(), kind="text", link=f"{stems[name]}.{kind}")
            for kind in formats
        ]
        return Row(
            [
                Cell(name, kind="text"),
                *(figure(record, key) for key in columns),
                _status(record),
                *links,
            ]
        )

    headings = [Heading("Portfolio", is_text=True)]
    headings += [
        Heading(label, shown, column=key)
        for key, (label, shown, _, _) in columns.items()
    ]
    headings += [
        Heading("Limits", is_text=True),
        *(Heading("", is_text=True) for _ in formats),
    ]
    breached, title = (
        sum(bool(record["breaches"]) for record in records),
        counted(len(records), "portfolio"),
    )
    title += f", {breached or 'none'} in breach" * ("budgets" in subject.tables)
    var = [
        capital(subject.measure_name(name))
        for name, row in subject.measures.items()
        if row["kind"] == "var"
    ]
    notes = [
        "Volatility and tracking error are annual.",
        *(f"{name} is a share of the value." for name in var[:1]),
    ]
    notes += [UNRELIABLE] * any(record["var_valid"] is False for record in records)
    return plain_table(
        title,
        headings,
        [row(record) for record in records],
        " ".join(notes),
        "overview",
    )


def _status(record: Record) -> Cell:
    status = (
        "breach" if record["breaches"] else "warning" if record["warnings"] else "ok"
    )
    count = record["breaches"] or record["warnings"]
    return Cell(
        "" if count is None else STATUS[status] + f" ({count})" * bool(count),
        kind=f"text {status}",
    )
