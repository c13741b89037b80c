"""Puts the sections together: one report for a portfolio, and one overview for a run."""

from collections.abc import Callable, Mapping

import polars as pl

from riskbudget.report.blocks import Block, Cell, Heading, Report, Row, Section, Text
from riskbudget.report.pack import Pack, RunLabel
from riskbudget.report.sections.benchmark import benchmark
from riskbudget.report.sections.budgets import budgets
from riskbudget.report.sections.factors import factors
from riskbudget.report.sections.losses import losses
from riskbudget.report.sections.method import method
from riskbudget.report.sections.over_time import over_time
from riskbudget.report.sections.sources import sources
from riskbudget.report.sections.summary import summary
from riskbudget.report.sections.value_at_risk import value_at_risk
from riskbudget.report.style import counted, long_date
from riskbudget.report.subject import STATUS, Record, Subject, capital
from riskbudget.report.tabulate import plain_table


def compose(tables: Mapping[str, pl.DataFrame], pack: Pack, run: RunLabel) -> Report:
    """A section with nothing to say is left out."""
    settings, style = pack.settings.report, pack.style
    subject = Subject(tables, style, settings.rows, settings.accent)
    portfolio = subject.portfolio
    makers: dict[str, tuple[str, Callable[[Subject], list[Block]]]] = {
        "summary": ("Summary", lambda subject: summary(subject, run, pack.commentary.get(portfolio["portfolio"], ""))),
        "budgets": ("Is risk within its budgets?", budgets),
        "var": ("How much could be lost?", value_at_risk),
        "sources": ("Where does the risk come from?", sources),
        "benchmark": ("What are the bets against the benchmark?", benchmark),
        "factors": ("Which forces drive the risk?", factors),
        "losses": ("What happens in a loss?", losses),
        "time": ("How has risk behaved over time?", over_time),
        "method": ("Method and data", lambda subject: method(subject, run)),
    }
    sections = [
        Section(key, makers[key][0], blocks) for key in settings.sections if (blocks := makers[key][1](subject))
    ]
    if settings.disclaimer and sections:
        sections[-1].blocks.append(Text.of(settings.disclaimer, title="Disclaimer", kind="small"))
    facts = {
        f"As of {long_date(portfolio['as_of'])}": True,
        f"Value {style.money(portfolio['value'])}": portfolio["value"],
        f"Benchmark: {portfolio['benchmark']}": portfolio["benchmark"],
        f"The model covers {style.percent(portfolio['coverage'], 2)} of the weight": portfolio["coverage"] < 1,
    }
    subtitle = "  ·  ".join(fact for fact, applies in facts.items() if applies)
    return Report(
        pack.settings.title, portfolio["portfolio"], subtitle, long_date(portfolio["as_of"]), run.name, sections
    )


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
        totals.filter(view=view, measure=measure).select("portfolio", pl.col("risk").alias(name))
        for name, (view, measure) in figures.items()
    ]
    extras.append(totals.filter(view="absolute", measure=first_var).select("portfolio", var_valid="valid"))
    if "beta_totals" in tables:
        extras.append(tables["beta_totals"].select("portfolio", "beta"))
    if "budgets" in tables:
        counts = {"breaches": (pl.col("status") == "breach").sum(), "warnings": (pl.col("status") == "warning").sum()}
        extras.append(
            tables["budgets"]
            .filter(pl.col("limit").is_not_null() | pl.col("warn").is_not_null())
            .group_by("portfolio")
            .agg(**counts)
        )
    for extra in extras:
        frame = frame.join(extra, on="portfolio", how="left", maintain_order="left")
    records = [dict.fromkeys(("beta", "breaches", "warnings")) | row for row in frame.iter_rows(named=True)]
    return sorted(records, key=lambda row: (-(row["breaches"] or 0), -(row["warnings"] or 0)))


def overview(tables: Mapping[str, pl.DataFrame], pack: Pack, run: RunLabel, formats: tuple[str, ...] = ()) -> Report:
    """With `formats`, each row links to the portfolio's files."""
    style, records = pack.style, headlines(tables)
    subject = Subject(tables, style)
    scale, unit = style.unit_for(max(record["value"] or 0 for record in records))
    var = next(
        (capital(subject.measure_name(name)) for name, row in subject.measures.items() if row["kind"] == "var"), ""
    )
    columns = {
        "value": ("Value", unit, scale, 1),
        "volatility": ("Volatility", "%", 100, 2),
        "tracking_error": ("Tracking error", "%", 100, 2),
        "beta": ("Beta", "", 1, 2),
        "var": ("Value at risk", "%", 100, 2),
    }
    columns = {key: form for key, form in columns.items() if any(record[key] is not None for record in records)}

    def row(record: Record) -> Row:
        cells = [Cell(record["portfolio"], kind="text")]
        for key, (_, _, factor, decimals) in columns.items():
            flag = " †" if key == "var" and record["var_valid"] is False else ""
            cells.append(
                Cell(style.number(None if record[key] is None else record[key] * factor, decimals) + flag, record[key])
            )
        status = "breach" if record["breaches"] else "warning" if record["warnings"] else "ok"
        count = record["breaches"] or record["warnings"]
        cells.append(Cell("" if count is None else STATUS[status] + f" ({count})" * bool(count), kind=f"text {status}"))
        return Row(
            cells
            + [Cell(kind.upper(), kind="text", link=f"{pack.stems[record['portfolio']]}.{kind}") for kind in formats]
        )

    headings = [
        Heading("Portfolio", is_text=True),
        *(Heading(form[0], form[1], column=key) for key, form in columns.items()),
    ]
    headings += [Heading("Limits", is_text=True), *(Heading("", is_text=True) for _ in formats)]
    breached = sum(bool(record["breaches"]) for record in records)
    title = (
        f"{breached} of {counted(len(records), 'portfolio')} in breach"
        if breached
        else counted(len(records), "portfolio") + ", none in breach" * ("budgets" in tables)
    )
    note = "Volatility and tracking error are annual." + f" {var} is a share of the value." * bool(var)
    note += " † Unreliable: too skewed or fat-tailed for this method." * any(
        record["var_valid"] is False for record in records
    )
    blocks: list[Block] = [plain_table(title, headings, [row(record) for record in records], note, "overview")]
    if run.restates:
        blocks.insert(
            0,
            Text(
                [("Restatement.", f"This run restates run {run.restates}, which stays in the archive.")], kind="notice"
            ),
        )
    if pack.settings.report.disclaimer:
        blocks.append(Text.of(pack.settings.report.disclaimer, title="Disclaimer", kind="small"))
    date = long_date(subject.portfolio["as_of"])
    return Report(
        pack.settings.title,
        "All portfolios",
        f"As of {date}",
        date,
        run.name,
        [Section("overview", "Overview", blocks)],
    )
