"""`check`."""

from pathlib import Path

from riskbudget.attribute.study import Study
from riskbudget.cli.console import show_warnings
from riskbudget.config.base import parse_date
from riskbudget.deliver.lists import check_lists
from riskbudget.errors import refusal
from riskbudget.errors.wording import quoted, suggestion
from riskbudget.files.sources import LiveSource
from riskbudget.job import driver
from riskbudget.load.reader.table import Reading
from riskbudget.report.style import counted
from riskbudget.rollup.rollups import unclassified_warnings


def prepared(
    config: Path, as_of: str | None, also: tuple[str, ...] = ()
) -> driver.Night:
    return driver.prepare(
        driver.read_config(config),
        LiveSource(config.parent),
        parse_date(as_of, "--as-of"),
        also,
    )


def require_portfolio(night: driver.Night, name: str) -> None:
    if name not in night.book.portfolios:
        raise refusal(
            "--portfolio",
            f"the config has no portfolio {quoted(name)}",
            suggestion(name, night.book.portfolios),
        )


def check_config(config: Path, as_of: str | None) -> None:
    night = prepared(config, as_of)
    book, email = night.book, night.settings.email
    if email and email.lists:
        check_lists(email, book.portfolios)
    for reading in night.readings:
        _print_reading(reading)
    warnings = [note.message for note in night.diagnostics.warnings]
    warnings += [
        warning
        for name in book.portfolios
        for warning in unclassified_warnings(Study.of(book, name))
    ]
    show_warnings(list(dict.fromkeys(warnings)))
    print(
        f"Ready to run as of {book.as_of}: {counted(len(book.portfolios), 'portfolio')}, "
        f"{counted(len(set(warnings)), 'warning')}."
    )


def _print_reading(reading: Reading) -> None:
    columns = [
        name if header == name else f"{name} from {quoted(header)}"
        for name, header in reading.columns.items()
    ]
    percent = sorted(reading.in_percent)
    units = (
        f"percent, divided by 100, in {counted(len(percent), 'column')} ({', '.join(map(quoted, percent[:4]))})"
        if percent
        else "as written"
    )
    print(f"{reading.input}: {reading.file}")
    for fact, value in (
        reading.facts | {"columns": ", ".join(columns), "units": units}
    ).items():
        print(f"  {fact + ':':<14} {value}")
