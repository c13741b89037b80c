"""One table in each format, and ways to see what the reader makes of it."""

import csv
import datetime as dt
import io
import re

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from riskbudget import InputError
from riskbudget.config.file_options import FileOptions
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.files.sources import File, StoredSource
from riskbudget.load.input_files import InputFiles
from riskbudget.load.panels import Needs, key_position, read_panel
from riskbudget.load.reader.shape import Shape
from tests.support import CONFIG, cli

PRICES = Shape("prices", (("date", "instrument", "price"),), key="date")
RETURNS = Shape("returns", (("date", "instrument", "return"),), key="date")


def typed(cell):
    if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
        return dt.date.fromisoformat(cell)
    return float(cell) if re.fullmatch(r"-?\d+(\.\d+)?", cell) else cell or None


def as_text(text):
    return text.encode()


def as_semicolons(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";")).encode()


def as_workbook(text):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in csv.reader(io.StringIO(text)):
        book.active.append([typed(cell) for cell in row])
    book.save(stream)
    return stream.getvalue()


def as_parquet(text):
    headers, *rows = csv.reader(io.StringIO(text))
    columns = []
    for cells in zip(*rows, strict=True) if rows else [()] * len(headers):
        values = [typed(cell) for cell in cells]
        is_mixed = len({type(value) for value in values if value is not None}) > 1
        columns.append(pa.array([c or None for c in cells] if is_mixed else values))
    stream = io.BytesIO()
    pq.write_table(pa.table(columns, names=headers), stream)
    return stream.getvalue()


in_every_grid = pytest.mark.parametrize("saved", [as_text, as_semicolons, as_workbook])
in_every_format = pytest.mark.parametrize(
    "saved", [as_text, as_semicolons, as_workbook, as_parquet]
)


class History:
    """Files of one entry, read as a history. `series` is {id: {date: figure}}."""

    def __init__(self, *contents, shape=PRICES, needed=None, **options):
        given = [
            File(f"{'ABCD'[at]}.csv", data.encode() if isinstance(data, str) else data)
            for at, data in enumerate(contents)
        ]
        files = InputFiles(StoredSource({"past": given}), None, Diagnostics())
        tables = files.open((FileOptions(path="past", **options),), shape)
        tables = [table for table in tables if len(table)]
        dates = [table.dates(key_position(table, shape)).cast(str) for table in tables]
        self.panel = panel = read_panel(tables, shape, Needs(columns=needed), dates)
        self.series = {
            name: {
                date: figure
                for date, figure in zip(panel.rows, column.tolist(), strict=True)
                if figure == figure
            }
            for name, column in zip(panel.columns, panel.values.T, strict=True)
        }
        self.warnings = "\n".join(each.message for each in files.diagnostics.warnings)
        self.facts = files.readings[0].facts


def refused(*contents, **options):
    with pytest.raises(InputError) as caught:
        History(*contents, **options)
    return str(caught.value)


def holding(project, content, options=""):
    entry = f'{{ path = "positions.csv"{", " * bool(options)}{options} }}'
    config = CONFIG.replace('"positions.csv"', entry)
    return project.write(config=config, positions=content)


def checked(project):
    result = cli("check", project.config)
    assert result.exit_code == 0, result.output
    return " ".join(result.stdout.split())
