"""What is printed of a finished run: for a person, or as JSON."""

from riskbudget.archive.stored import StoredRun
from riskbudget.cli.printing import print_table
from riskbudget.domain.measures import MeasureKind
from riskbudget.job.driver import RunResult
from riskbudget.report.overview import headlines
from riskbudget.report.records import Record
from riskbudget.report.style import Style, counted
from riskbudget.tables.schema import CORE

_PORTFOLIOS_SHOWN = 10


def json_summary(result: RunResult) -> dict[str, object]:
    """Return the summary that --json prints. Its keys are public."""
    run = result.run
    portfolios = [
        {
            "portfolio": row["portfolio"],
            "value": row["value"],
            "volatility": row["volatility"],
            "tracking_error": row["tracking_error"],
            "beta": row["beta"],
            "breaches": row["breaches"] or 0,
            "untested": row["untested"] or 0,
        }
        for row in headlines(run.tables(CORE))
    ]
    return {
        "folder": run.folder.resolve(),
        "run": run.manifest.run,
        "as_of": run.manifest.as_of,
        "new": result.is_new,
        "restates": run.manifest.restates,
        "manifest_sha256": run.checksum,
        "breaches": run.manifest.breaches,
        "portfolios": portfolios,
        "warnings": run.manifest.warnings,
        "error": str(result.undelivered) if result.undelivered else None,
    }


def print_headlines(run: StoredRun) -> None:
    """Print the main figures of the first few portfolios, and last the run folder."""
    tables = run.tables(CORE)
    style = Style()
    var_measures = tables["measures"].filter(kind=MeasureKind.VAR)["measure"]
    var_name = next(iter(var_measures), "VaR")
    as_of = f"As of {run.manifest.as_of}"
    lines = [[as_of, "Volatility", "Tracking error", "Beta", var_name, "Breaches"]]

    portfolios = headlines(tables)
    for row in portfolios[:_PORTFOLIOS_SHOWN]:
        value_at_risk = _risk_in_words(row, "var")
        if row["var_valid"] is False:
            value_at_risk += " (unreliable)"
        line = [
            row["portfolio"],
            _risk_in_words(row, "volatility"),
            _risk_in_words(row, "tracking_error"),
            style.number(row["beta"]),
            value_at_risk,
            style.number(row["breaches"], 0),
        ]
        lines.append(line)
    print_table(lines)
    if len(portfolios) > _PORTFOLIOS_SHOWN:
        print(f"and {len(portfolios) - _PORTFOLIOS_SHOWN:,} more in index.html")
    if untested := sum(row["untested"] or 0 for row in portfolios):
        print(f"{counted(untested, 'limit')} cannot be tested: see the warnings.")
    print(run.folder.resolve())


def _risk_in_words(row: Record, risk: str) -> str:
    figure = Style().percent(row[risk])
    return f"{figure} (incomplete)" if risk in row["incomplete"] else figure
