"""A file's name can be a client's, and a report goes to other clients too."""

from collections import Counter
from dataclasses import dataclass, replace

from riskbudget.errors.diagnostics import DataWarning
from riskbudget.load.reader.reading import Reading
from riskbudget.load.reader.table import Table
from riskbudget.load.records import distinct_texts


@dataclass(frozen=True)
class _PrivateName:
    """The `name` or the path of a file that is one of several of an `input`."""

    name: str
    input: str


def for_reports(
    warnings: list[DataWarning], readings: list[Reading], position_tables: list[Table]
) -> list[DataWarning]:
    """Return the warnings, each made fit for the reports that it will reach.

    One about a file of positions is kept to the portfolios in that file. One that
    reaches every report names no file that is one of several.
    """
    private_names = _private_names(readings)
    return [
        _for_reports(warning, position_tables, private_names) for warning in warnings
    ]


def _for_reports(
    warning: DataWarning,
    position_tables: list[Table],
    private_names: list[_PrivateName],
) -> DataWarning:
    """Return one warning, either kept to its portfolios or redacted for all."""
    portfolios = warning.portfolios
    if portfolios is None:
        subjects = [table for table in position_tables if _is_about(warning, table)]
        portfolios = _portfolios_in(subjects)
    if portfolios is not None:
        return replace(warning, portfolios=portfolios, redacted=None)
    return replace(warning, redacted=_redacted(warning.message, private_names))


def _is_about(warning: DataWarning, table: Table) -> bool:
    """Return whether the message starts with the whole of the file's name."""
    name = table.name
    return warning.message.startswith((f"{name} ", f"{name},", f"{name}:"))


def _portfolios_in(tables: list[Table]) -> frozenset[str] | None:
    """Return those that the entries name, or else the rows; None if there are none."""
    if not tables:
        return None
    named = [table.options.portfolio for table in tables if table.options.portfolio]
    if named:
        return frozenset(named)
    return frozenset(distinct_texts(tables, "portfolio")) or None


def _private_names(readings: list[Reading]) -> list[_PrivateName]:
    """Return the names to hide: the longest first, since one may hold another."""
    file_counts = Counter(reading.input for reading in readings)
    names = set()
    for reading in readings:
        if file_counts[reading.input] > 1:
            names.add(_PrivateName(reading.file, reading.input))
            names.add(_PrivateName(reading.path, reading.input))
    return sorted(names, key=lambda file: (-len(file.name), file.name, file.input))


def _redacted(message: str, private_names: list[_PrivateName]) -> str | None:
    """Return the message with those names hidden, or None if that changes nothing."""
    redacted = message
    for private in private_names:
        if private.name in message:
            redacted = redacted.replace(private.name, f"(a file of {private.input})")
    return None if redacted == message else redacted
