"""Puts the sections of a portfolio's report together."""

from collections.abc import Callable, Mapping

import polars as pl

from riskbudget.report.assets import ReportAssets, RunLabel
from riskbudget.report.blocks import Block, Report, Section, Text
from riskbudget.report.portfolio_tables import PortfolioTables
from riskbudget.report.sections.benchmark import benchmark
from riskbudget.report.sections.budgets import budgets
from riskbudget.report.sections.factors import factors
from riskbudget.report.sections.losses import losses
from riskbudget.report.sections.method import method
from riskbudget.report.sections.over_time import over_time
from riskbudget.report.sections.sources import sources
from riskbudget.report.sections.summary import summary
from riskbudget.report.sections.value_at_risk import value_at_risk
from riskbudget.report.style import long_date


def compose(
    tables: Mapping[str, pl.DataFrame], assets: ReportAssets, run: RunLabel
) -> Report:
    """A section with nothing to say is left out."""
    settings, style = assets.settings.report, assets.style
    subject = PortfolioTables(tables, style, settings.rows, settings.accent)
    portfolio = subject.portfolio
    makers: dict[str, tuple[str, Callable[[PortfolioTables], list[Block]]]] = {
        "summary": (
            "Summary",
            lambda subject: summary(
                subject, run, assets.commentary.get(portfolio["portfolio"], "")
            ),
        ),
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
        Section(key, makers[key][0], blocks)
        for key in settings.sections
        if (blocks := makers[key][1](subject))
    ]
    if settings.disclaimer and sections:
        sections[-1].blocks.append(
            Text.of(settings.disclaimer, title="Disclaimer", kind="small")
        )
    facts = {
        f"As of {long_date(portfolio['as_of'])}": True,
        f"Value {style.money(portfolio['value'])}": portfolio["value"],
        f"Benchmark: {portfolio['benchmark']}": portfolio["benchmark"],
        f"The model covers {style.percent(portfolio['coverage'], 2)} of the weight": portfolio[
            "coverage"
        ]
        < 1,
    }
    subtitle = "  ·  ".join(fact for fact, applies in facts.items() if applies)
    return Report(
        assets.settings.title,
        portfolio["portfolio"],
        subtitle,
        long_date(portfolio["as_of"]),
        run.name,
        sections,
    )
