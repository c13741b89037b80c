"""A file's name can be a client's, and a report goes to other clients too."""

from collections import Counter
from dataclasses import replace

from riskbudget.errors.diagnostics import DataWarning
from riskbudget.load.reader.table import Reading, Table
from riskbudget.load.records import Records


def for_reports(
    notes: list[DataWarning], readings: list[Reading], position_tables: list[Table]
) -> list[DataWarning]:
    """Keeps a warning about a file of positions to the portfolios in it, and names no file that is one of several."""
    counts = Counter(reading.input for reading in readings)
    files = {
        (name, reading.input)
        for reading in readings
        if counts[reading.input] > 1
        for name in (reading.file, reading.path)
    }
    kept = []
    for note in notes:
        shown, portfolios = note.message, note.portfolios
        about = [
            table
            for table in position_tables
            if shown.startswith(tuple(table.name + end for end in " ,:"))
        ]
        if portfolios is None and about:
            named = {
                table.options.portfolio for table in about if table.options.portfolio
            }
            portfolios = (
                frozenset(
                    named
                    or Records.of(about, ["portfolio"])
                    .frame["portfolio"]
                    .drop_nulls()
                    .unique()
                )
                or None
            )
        if portfolios is None:
            for name, kind in sorted(
                (file for file in files if file[0] in shown),
                key=lambda file: (-len(file[0]), file),
            ):
                shown = shown.replace(name, f"(a file of {kind})")
        kept.append(
            replace(
                note,
                portfolios=portfolios,
                redacted=None if shown == note.message else shown,
            )
        )
    return kept
