"""`check`."""

from pathlib import Path

from riskbudget.analytics.description import unclassified_warnings
from riskbudget.cli.arguments import as_of_date
from riskbudget.cli.console import show_warnings
from riskbudget.deliver.lists import check_lists
from riskbudget.errors.wording import quoted
from riskbudget.job.preparation import prepare_file
from riskbudget.load.reader.reading import Reading
from riskbudget.report.style import counted

_PERCENT_COLUMNS_SHOWN = 4


def check_config(config: Path, as_of: str | None) -> None:
    """Print how each file was understood, and every warning, or refuse the config."""
    prepared = prepare_file(config, as_of_date(as_of))
    portfolios = prepared.modelled.book.portfolios
    email = prepared.settings.email
    if email and email.lists:
        check_lists(email, portfolios)

    for reading in prepared.loaded.readings:
        _print_reading(reading)
    messages = [warning.message for warning in prepared.warnings]
    for name in portfolios:
        messages += unclassified_warnings(prepared.modelled.portfolio(name))
    distinct = list(dict.fromkeys(messages))
    show_warnings(distinct)
    print(
        f"Ready to run as of {prepared.as_of}: "
        f"{counted(len(portfolios), 'portfolio')}, {counted(len(distinct), 'warning')}."
    )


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
