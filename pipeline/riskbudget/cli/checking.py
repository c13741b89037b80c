"""`check`."""

from collections.abc import Mapping
from itertools import groupby
from pathlib import Path

from riskbudget.analytics.description import unclassified_warnings
from riskbudget.analytics.quality.finding import Finding
from riskbudget.analytics.quality.review import findings_of, quality_warnings
from riskbudget.cli.arguments import as_of_date
from riskbudget.cli.console import show_warnings
from riskbudget.deliver.lists import check_lists
from riskbudget.errors.wording import quoted
from riskbudget.job.preparation import prepare_file
from riskbudget.load.reader.reading import Reading
from riskbudget.report.style import counted

_PERCENT_COLUMNS_SHOWN = 4
_FINDINGS_SHOWN = 5


def check_config(config: Path, as_of: str | None) -> None:
    """Print how each file was read, each warning and each finding; or refuse them."""
    prepared = prepare_file(config, as_of_date(as_of))
    portfolios = prepared.modelled.book.portfolios
    email = prepared.settings.email
    if email and email.lists:
        check_lists(email, portfolios)

    for reading in prepared.loaded.readings:
        _print_reading(reading)
    messages = [warning.message for warning in prepared.warnings]
    findings = {}
    for name in portfolios:
        modelled = prepared.modelled.portfolio(name)
        findings[name] = findings_of(modelled)
        messages += quality_warnings(name, findings[name])
        messages += unclassified_warnings(modelled)
    distinct = list(dict.fromkeys(messages))
    show_warnings(distinct)
    if prepared.settings.history:
        _print_findings(findings)
    print(
        f"Ready to run as of {prepared.as_of}: "
        f"{counted(len(portfolios), 'portfolio')}, {counted(len(distinct), 'warning')}."
    )


def _print_findings(by_portfolio: Mapping[str, list[Finding]]) -> None:
    """Print the first findings of each kind, for each portfolio that has any."""
    if not any(by_portfolio.values()):
        print("data quality: no findings")
    for name, findings in by_portfolio.items():
        if findings:
            print(f"data quality: {quoted(name)}")
        for check, group in groupby(findings, key=lambda finding: finding.check):
            alike = list(group)
            lines = [finding.in_words for finding in alike[:_FINDINGS_SHOWN]]
            if len(alike) > _FINDINGS_SHOWN:
                lines.append(f"and {len(alike) - _FINDINGS_SHOWN:,} more")
            for line in lines:
                print(f"  {check + ':':<14} {line}")


def _print_reading(reading: Reading) -> None:
    columns = [
        name if header == name else f"{name} from {quoted(header)}"
        for name, header in reading.columns.items()
    ]
    facts = reading.facts | {"columns": ", ".join(columns), "units": _units(reading)}
    print(f"{reading.input}: {reading.file}")
    for fact, value in facts.items():
        print(f"  {fact + ':':<14} {value}")


def _units(reading: Reading) -> str:
    in_percent = sorted(reading.in_percent)
    if not in_percent:
        return "as written"
    shown = ", ".join(map(quoted, in_percent[:_PERCENT_COLUMNS_SHOWN]))
    return f"percent, divided by 100, in {counted(len(in_percent), 'column')} ({shown})"
