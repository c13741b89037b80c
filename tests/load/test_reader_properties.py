import contextlib
import csv
import datetime as dt
import gzip
import io
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskbudget.config.file_options import FileOptions
from riskbudget.config.parse import parse_config
from riskbudget.errors import InputError
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.files import limits
from riskbudget.files.sources import File, StoredSource
from riskbudget.job.book import load_book
from riskbudget.load.positions import POSITIONS as SHAPE
from riskbudget.load.reader.number_columns import read_column
from riskbudget.load.reader.read import read_table
from tests.load.test_reader import POSITION_FORMS
from tests.support import CONFIG, COVARIANCE, POSITIONS

IDS = [
    "005930",
    "NA",
    "1E5",
    "A, Inc",
    'The "B" fund',
    "Café",
    "x;y",
    "a|b",
    "Total return fund",
    "-",
]
GROUPINGS = [("", "."), (",", "."), (".", ","), ("'", "."), ("\xa0", ","), ("", ",")]


def written(cents, grouping, negative, currency):
    digits = currency + f"{abs(cents) / 100:,.2f}".translate(
        {ord(","): grouping[0], ord("."): grouping[1]}
    )
    return negative.format(digits) if cents < 0 else digits


@settings(max_examples=250)
@given(
    rows=st.lists(
        st.tuples(
            st.dates(dt.date(1990, 1, 1), dt.date(2040, 1, 1)),
            st.sampled_from(IDS),
            st.integers(-(10**11), 10**11),
        ),
        min_size=1,
        max_size=8,
    ),
    grouping=st.sampled_from(GROUPINGS),
    negative=st.sampled_from(["-{}", "({})", "{}-", "−{}"]),
    currency=st.sampled_from(["", "$", "€ "]),
    date_form=st.sampled_from(
        [
            "%Y-%m-%d",
            "%Y%m%d",
            "%d.%m.%Y",
            "%d-%b-%Y",
            "%b %d, %Y",
            "%Y-%m-%dT01:00:00+09:00",
        ]
    ),
    separator=st.sampled_from(",;\t|"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    order=st.permutations(range(3)),
    extras=st.sets(st.sampled_from(["title", "gaps", "note", "gzip", "quotes"])),
)
def test_a_table_reads_back_equal(
    rows,
    grouping,
    negative,
    currency,
    date_form,
    separator,
    ending,
    encoding,
    case,
    order,
    extras,
):
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=separator,
        lineterminator=ending,
        quoting=csv.QUOTE_ALL if "quotes" in extras else csv.QUOTE_MINIMAL,
    )
    writer.writerows([["Holdings report"], ["Account", "42"], []] * ("title" in extras))
    negative = negative.replace("−", "-") if encoding == "cp1252" else negative
    cells = [
        (date.strftime(date_form), name, written(cents, grouping, negative, currency))
        for date, name, cents in rows
    ]
    for row in [[case(name) for name in ("date", "instrument", "value")], *cells]:
        writer.writerows(
            [[row[at] for at in order], *[["", "", ""]] * ("gaps" in extras)]
        )
    writer.writerows([[], ["Source: the custodian, unaudited."]] * ("note" in extras))
    data = text.getvalue().encode(encoding)
    table = read_table(
        File("f", gzip.compress(data) if "gzip" in extras else data),
        SHAPE,
        FileOptions(path="f"),
        Diagnostics(),
    )
    found = (
        table.dates(table.find("date")),
        table.text(table.find("instrument")),
        read_column(table, table.find("value"), in_percent=False),
    )
    assert list(zip(*found, strict=True)) == [
        (date, name, cents / 100) for date, name, cents in rows
    ]


SAMPLES = [
    form if isinstance(form, bytes) else form.encode()
    for form in (
        *POSITION_FORMS.values(),
        COVARIANCE,
        "date,A,B\n202607,.1,.2\n202608,0,.1\n202609,.1,0\n",
    )
]
FRAGMENTS = [
    b",",
    b"\n",
    b";",
    b'"',
    b"date",
    b"instrument",
    b"portfolio",
    b"value",
    b"A",
    b"B",
    b"1",
    b"0.5",
    b"2026-09-30",
    b"Total",
    b"%",
    b"-",
    b" ",
    b"\xe9",
    b"1e999",
]


@st.composite
def damaged(draw):
    data = bytearray(draw(st.sampled_from(SAMPLES)))
    for _ in range(draw(st.integers(0, 3))):
        at = draw(st.integers(0, len(data)))
        data[at : at + draw(st.integers(0, 8))] = draw(
            st.binary(max_size=3) | st.sampled_from(FRAGMENTS)
        )
    return bytes(data)


@settings(max_examples=350)
@given(
    data=st.binary(max_size=200)
    | damaged()
    | st.lists(st.sampled_from(FRAGMENTS)).map(b"".join),
    name=st.sampled_from(["positions", "covariance", "returns"]),
)
def test_any_bytes_give_a_book_or_our_own_error(data, name):
    files = {
        "positions": POSITIONS.encode(),
        "covariance": COVARIANCE.encode(),
        "returns": SAMPLES[-1],
    } | {name: data}
    config = parse_config(
        (CONFIG + '[history]\nreturns = "returns.csv"\nperiod = "month"').encode(),
        "config",
    ).settings
    with contextlib.suppress(InputError):
        loaded = load_book(
            config,
            StoredSource(
                {f"{key}.csv": [File(key, content)] for key, content in files.items()}
            ),
            None,
            Diagnostics(),
        )
        assert loaded.modelled.book.as_of == dt.date(2026, 9, 30)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
@pytest.mark.parametrize("kind", ["bomb", "sparse"])
def test_past_a_limit_the_refusal_holds_little_memory(project, kind):
    with (project.folder / "positions.csv").open("wb") as file:
        if kind == "bomb":
            file.write(gzip.compress(b"0" * 2**24) * 512)
        else:
            file.truncate(limits.FILE_BYTES + 1)
    script = (
        "import riskbudget, sys\ntry: riskbudget.run(sys.argv[1])\n"
        "except riskbudget.InputError as e: print(e, "
        "open('/proc/self/status').read())"
    )
    said = subprocess.check_output(
        [sys.executable, "-c", script, project.config], text=True
    )
    assert "over the limit" in said
    assert int(said.partition("VmHWM:")[2].split()[0]) < 400_000


def test_too_many_columns_and_too_large_a_dense_matrix(project):
    assert (
        "200,000 columns"
        in project.write(covariance="," * 300_000 + "\nA,1\n").refusal()
    )
    pairs = "".join(f"I{at},I{at},0.01\n" for at in range(limits.DENSE_INSTRUMENTS + 1))
    assert (
        "factor model"
        in project.write(
            covariance="instrument_1,instrument_2,covariance\n" + pairs
        ).refusal()
    )
