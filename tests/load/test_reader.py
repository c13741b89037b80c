"""Files as they are really saved: the same figures as a clean one, or a message that
names the cause.
"""

import datetime as dt
import gzip
import io
import zipfile
from decimal import Decimal

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from tests.support import CONFIG, POSITIONS, VOLATILITY, cli, risk, warnings_of

HEAD = "portfolio,instrument,value\n"
DATED = "date;portfolio;instrument;weight\n{0};Fund;A;0.6\n{0};Fund;B;0.4\n"


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return stream.getvalue()


def workbook(*sheets, formats=()):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet(f"Sheet {len(book.worksheets)}")
        for row in rows:
            sheet.append(row)
        for cell, form in dict(formats).items():
            sheet[cell].number_format = form
    book.save(stream)
    return stream.getvalue()


def legacy_workbook(rows):
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Holdings")
    for down, row in enumerate(rows):
        for across, value in enumerate(row):
            sheet.write(
                down,
                across,
                value,
                xlwt.easyxf(
                    num_format_str="dd/mm/yyyy" if isinstance(value, dt.date) else "0%"
                ),
            )
    book.save(stream)
    return stream.getvalue()


def parquet(**columns):
    stream = io.BytesIO()
    pq.write_table(
        pa.table(
            {
                "portfolio": ["Fund", "Fund"],
                "instrument": ["A", "B"],
                "weight": [0.6, 0.4],
            }
            | columns
        ),
        stream,
    )
    return stream.getvalue()


def options(project, text):
    return project.write(
        config=CONFIG.replace(
            '"positions.csv"', f'{{ path = "positions.csv", {text} }}'
        )
    )


TODAY = dt.date(2026, 9, 30)
SHEET = [
    ["Date", "Portfolio", "Instrument", "Weight (%)"],
    [TODAY, "Fund", "A", 0.6],
    [TODAY, "Fund", "B", 0.4],
]
POSITION_FORMS = {
    **{
        encoding: POSITIONS.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")
    },
    **{
        f"separator {mark!r}": POSITIONS.replace(",", mark)
        for mark in (";", "\t", "|", " , ")
    },
    **{
        f"line end {mark!r}": POSITIONS.replace("\n", mark)
        for mark in ("\r", "\r\n", "\r\r\n", ",,\n", "\n\n")
    },
    **{
        f"date {text}": DATED.format(text)
        for text in (
            "20260930",
            "202609",
            "30.09.2026",
            "30-Sep-2026",
            "Sep 30, 2026",
            "9/30/2026",
            "30/09/2026",
            "2026-09-30T23:30:00-08:00",
            "2026/09/30 00:00",
            "30 September 2026",
        )
    },
    "gzip": gzip.compress(POSITIONS.encode()),
    "zip": zipped(holdings=POSITIONS),
    "headers": " PORTFOLIO ,Instrument,Weight (%)\nFund,A,60\nFund,B,40\n",
    "percent cells": "portfolio,instrument,weight (%)\nFund,A,60%\nFund,B,40 %\n",
    "pandas index": ",portfolio,instrument,weight\n0,Fund,A,0.6\n1,Fund,B,0.4\n",
    "sep line": "sep=;\n" + POSITIONS.replace(",", ";"),
    "titles": "Holdings report\nAccount,12345\nPrinted,2026-10-01,09:00\n\n"
    + POSITIONS,
    "notes": POSITIONS
    + "\nSource: custodian\nPrices are indicative, and not advice.\n",
    "note with no gap": POSITIONS + "Source: custodian,,\n",
    "repeated header": HEAD + "Fund,A,600\n" + HEAD + "Fund,B,400\n",
    "total": HEAD + "Fund,A,600\nFund,B,400\nFund,Total,1000\n",
    "subtotals": HEAD
    + "Fund,A,600\nSubtotal,,600\nFund,B,400\nSubtotal,,400\nGrand total,,1000\n",
    "dated total": "date,"
    + HEAD
    + "2026-09-30,Fund,A,600\n2026-09-30,Fund,B,400\nTotal,,,1000\n",
    "percent is no amount": (
        "portfolio,instrument,value,Exposure (%)\nFund,A,600,60\nFund,B,400,40\n"
    ),
    "as-of column": "As Of Date,"
    + HEAD
    + "2026-08-31,Fund,B,900\n2026-09-30,Fund,A,600\n2026-09-30,Fund,B,400\n",
    "end of file": POSITIONS + "[End of File]\n",
    "thousands": HEAD + 'Fund,A,"1,234,500.00"\nFund,B,"823,000"\n',
    "european": "portfolio;instrument;value\nFund;A;1.234.500\nFund;B;823.000\n",
    "european by another column": (
        "portfolio;instrument;value;price\nFund;A;600.000;1,5\nFund;B;400.000;2\n"
    ),
    "swiss": HEAD + "Fund,A,CHF 1'234.50\nFund,B,CHF 823\n",
    "french": "portfolio;instrument;value\nFund;A;1\u202f234,50 €\nFund;B;823 €\n",
    "dollars": "portfolio\tinstrument\tvalue\nFund\tA\t$6,000\nFund\tB\t$4,000\n",
    "negatives": HEAD
    + "Fund,A,2100\nFund,A,(500)\nFund,A,500-\nFund,A,−500\nFund,B,4E2\n",
    "workbook": workbook(
        [["Holdings"], [], *SHEET], formats={"D4": "0%", "D5": "0.0%"}
    ),
    "legacy workbook": legacy_workbook(SHEET),
    "32-bit floats": parquet(weight=pa.array([0.6, 0.4], pa.float32())),
    "decimals": parquet(weight=[Decimal("0.60"), Decimal("0.40")]),
    "categoricals": parquet(instrument=pa.array(["A", "B"]).dictionary_encode()),
    "zoned timestamps": parquet(
        date=pa.array(
            [dt.datetime(2026, 9, 29, 15)] * 2, pa.timestamp("ns", "Asia/Tokyo")
        )
    ),
    "integer dates": parquet(date=[20260930] * 2),
    "pandas index columns": pd.read_csv(io.StringIO(POSITIONS))
    .set_index(["portfolio", "instrument"])
    .to_parquet(),
}


@pytest.mark.parametrize("form", POSITION_FORMS)
def test_positions(project, form):
    tables = project.write(positions=POSITION_FORMS[form]).tables()
    assert risk(tables) == pytest.approx(VOLATILITY, rel=1e-12)
    assert warnings_of(tables) == ""


@pytest.mark.parametrize(
    "covariance",
    [
        ",B,A\nA,0,0.01\nB,0.09,0\n",
        "id,A,B\nA,0.01\nB,0,0.09\n",
        '"A","B"\n"A",0.01,0\n"B",0,0.09\n',
        "id,name,A,B\nA,Alpha,0.01,0\nB,Beta,0,0.09\n",
        "id,A,B\nA,0.01,0\nB,-,0.09\n",
        "Covariance\nAs of;30.09.2026\n;A;B\nA;0,01;0\nB;0;0,09\n",
        "Instrument 1,Instrument 2,Covariance\nA,A,0.01\nB,A,0\nB,B,0.09\n",
        "date,instrument,A,B\n2026-06-30,A,1,0\n2026-06-30,B,0,2\n2026-09-01,A,0.01,0\n2026-09-01,B,0,0.09\n2026-10-01,A,5,0\n",
        pd.DataFrame([[0.01, 0], [0, 0.09]], ["A", "B"], ["A", "B"]).to_parquet(),
    ],
)
def test_matrices(project, covariance):
    assert risk(project.write(covariance=covariance).tables()) == pytest.approx(
        VOLATILITY
    )


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (DATED.format("03/04/2026"), "date_format"),
        (DATED.format("30/09/26"), "two-digit year"),
        (DATED.format("2026-09-29"), "nearest date is 2026-09-29"),
        ("portfolio;instrument;value\nFund;A;600.000\nFund;B;400.000\n", "Set decimal"),
        (
            "portfolio;instrument;value\nFund;A;600,5\nFund;B;400.5\n",
            "expected a number",
        ),
        (HEAD + "Fund,A,1,200.50\nFund,B,800\n", "line 2: has 4 cells"),
        (
            "portfolio,instrument,value,note\nFund,A,1,200,\nFund,B,800,\n",
            "line 2: has 5 cells",
        ),
        (HEAD + 'Fund,"A,600\nFund,B,400\n', "quote"),
        (HEAD + "Fund,A,$600\nFund,B,€400\n", "currencies"),
        (HEAD + "Fund,A,600\nFund,B,400\nTotal,,1500\n", "the rows sum to 1,000"),
        (HEAD + "Fund,A,600\n\nFund,B,n/a\n", 'line 4, column "value"'),
        (HEAD + "Fund,A,600\n\nFund,B\n", 'line 4, column "value"'),
        (HEAD + "Fund,A,600\nFund,,600\n", 'line 3, column "instrument"'),
        (HEAD + "Fund,A,60%\nFund,B,40%\n", "not a percentage"),
        (
            "portfolio,instrument,value,note\nFund,A,1,600,\nFund,B,2,400,\n",
            "has 5 cells",
        ),
        (
            'portfolio|instrument|name|value\nFund|A|"Alpha|600\nFund|B|Pipe 12"|400\n',
            "runs on",
        ),
        (
            "portfolio;instrument;value;month\nFund;A;1.200;09.2026\nFund;B;800;09.2026\n",
            "Set decimal",
        ),
        (
            "portfolio,instrument,value,Long/Short\nFund,A,600,Long\nFund,B,400,Short\n",
            "negative",
        ),
        (HEAD + "Fund,A,600\n,Total Return Swap,\n", "line 3"),
        (HEAD + "Fund,A,inf\n", "expected a number"),
        (HEAD + "Fund,A,(-5)\n", "expected a number"),
        (HEAD + "Fund,a,1\n", "only by letter case"),
        (HEAD, "no rows"),
        ("", "is empty"),
        ("Fund,Ticker,Market Value\nFund,A,1\n", "columns = { instrument"),
        ("portfolio,instrument,value,Value\nFund,A,1,2\n", "could each be value"),
        ("<!DOCTYPE html><p>Sign in", "HTML"),
        (POSITIONS.replace("Fund", "Пенсионный").encode("cp1251"), "encoding"),
        (gzip.compress(POSITIONS.encode())[:-9], "cannot be unpacked"),
        (zipped(one=POSITIONS, two=POSITIONS), "one file"),
        (parquet()[:-20], "not a readable Parquet"),
        (workbook(SHEET, SHEET), "sheet ="),
        (workbook([*SHEET[:2], [TODAY, "Fund", "B", "#REF!"]]), "#REF!"),
    ],
    ids=lambda value: str(value)[-24:] if isinstance(value, str) else "bytes",
)
def test_a_refusal_names_its_cause(project, content, says):
    assert says in project.write(positions=content).refusal()


@pytest.mark.parametrize(
    ("content", "setting"),
    [
        (DATED.format("30/09/26"), 'date_format = "%d/%m/%y"'),
        (DATED.format("46295"), 'date_format = "excel"'),
        (
            "portfolio;instrument;value\nFund;A;600.000\nFund;B;400.000\n",
            'decimal = ","',
        ),
        (
            POSITIONS.replace("Fund", "Пенсионный").encode("cp1251"),
            'encoding = "cp1251"',
        ),
        (
            "Ticker,Share,Value\nA,60,1\nB,40,1\n",
            'portfolio = "Fund", percent = true, '
            'columns = { instrument = "Ticker", weight = "Share" }',
        ),
        (
            workbook(
                [["other"], [1, 2]],
                [[*SHEET[0][1:3], "Weight"], *(row[1:] for row in SHEET[1:])],
            ),
            'sheet = "Sheet 2"',
        ),
        ("portfolio,instrument,value\nnone,none,0\n" + POSITIONS, "header_row = 3"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_the_setting_settles_it(project, content, setting):
    assert risk(
        options(project, setting).write(positions=content).tables()
    ) == pytest.approx(VOLATILITY)


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (
            POSITIONS + "\nPending trades\nticker,side,quantity\nC,buy,100\n",
            "lines 6 to 7",
        ),
        (POSITIONS + "\n" + POSITIONS, "lines 5 to 7"),
        (POSITIONS + "\nRows,2\n", "line 5"),
        ("Fund,C,0.1\n" + POSITIONS, "line 1,"),
        (POSITIONS + "TRAILER,2\n", "line 4"),
        (
            HEAD + "Fund,A,600\nFund,B,400\nFund,Account Total,1000\n",
            "left out as their total",
        ),
        (
            "portfolio,instrument,value,cost\nFund,A,600,1\nFund,B,400\n",
            "line 3 has fewer cells",
        ),
        (
            "portfolio,instrument,value,Currency\nFund,A,600,USD\nFund,B,400,JPY\n",
            "several currencies",
        ),
        (POSITIONS.replace("Fund,B", "\nBonds\nFund,B"), "line 4"),
        (POSITIONS.replace("Fund", "Prévoyance").encode("cp1252"), "Windows-1252"),
        (HEAD + 'Fund,A,"600,000"\nFund,B,"400,000"\n', "thousands separators"),
        ('Holdings as of,"Aug 31, 2026"\n' + POSITIONS, "as of 2026-08-31"),
    ],
)
def test_what_is_left_out_or_assumed_is_warned_of(project, content, says):
    tables = project.write(positions=content).tables()
    assert risk(tables) == pytest.approx(VOLATILITY)
    assert says in warnings_of(tables)


def test_ids_stay_text(project):
    for one, other in (("005930", "NA"), ("1E5", "null"), ("UST 4.5%", "2026")):
        project.write(
            positions=f"portfolio,instrument,weight\nFund,{one},.6\nFund,{other},.4\n",
            covariance=f",{one},{other}\n{one},.01,0\n{other},0,.09\n",
        )
        assert risk(project.tables()) == pytest.approx(VOLATILITY)


def test_an_accent_matches_however_it_is_stored(project):
    project.write(covariance=",\xe9,B\n\xe9,.01,0\nB,0,.09\n")
    for content in (
        POSITIONS.replace(",A,", ",e\u0301,"),
        parquet(instrument=["e\u0301", "B"]),
    ):
        assert risk(project.write(positions=content).tables()) == pytest.approx(
            VOLATILITY
        )


def test_integer_ids_and_lost_zeros(project):
    project.write(covariance=",5930,660\n5930,.01,0\n660,0,.09\n")
    sheet = [
        ["portfolio", "instrument", "weight"],
        ["Fund", 5930, 0.6],
        ["Fund", 660, 0.4],
    ]
    for content in (
        parquet(instrument=[5930, 660]),
        parquet(instrument=[5930.0, 660.0]),
        workbook(sheet),
    ):
        assert risk(project.write(positions=content).tables()) == pytest.approx(
            VOLATILITY
        )
    project.write(covariance=",005930,000660\n005930,.01,0\n000660,0,.09\n")
    assert "only by leading zeros" in cli("check", project.config).stderr
    assert risk(
        project.write(
            positions=workbook(sheet, formats={"B2": "000000", "B3": "000000"})
        ).tables()
    ) == pytest.approx(VOLATILITY)


def test_an_instrument_named_total_is_not_lost(project):
    project.write(
        positions=HEAD + "Fund,A,500\nFund,TOTAL,500\n",
        covariance=",A,TOTAL\nA,.01,0\nTOTAL,0,.09\n",
    )
    assert "total_rows = false" in project.refusal()
    assert risk(options(project, "total_rows = false").tables()) == pytest.approx(
        0.025**0.5
    )


@pytest.mark.parametrize(
    "path",
    [
        '"parts"',
        '"parts/*/*/*.parquet"',
        '["a.csv", { path = "b.csv", portfolio = "Fund" }]',
        '"{as_of:%Y}/{as_of:%Y%m%d}.csv"',
    ],
)
def test_folders_patterns_lists_and_dated_paths(project, path):
    frame = pl.read_csv(io.StringIO(POSITIONS))
    duckdb.from_arrow(frame.to_arrow()).write_parquet(
        str(project.folder / "parts"), partition_by=["portfolio", "instrument"]
    )
    (project.folder / "parts" / "_SUCCESS").touch()
    (project.folder / "2026").mkdir()
    project.write(
        a=frame[0],
        b=frame[1].drop("portfolio"),
        **{"2026/20260930": POSITIONS, "2026/20260929": HEAD},
    )
    config = CONFIG.replace('"positions.csv"', path)
    run = project.write(
        config=config.replace("as_of = 2026-09-30", "") if "as_of" in path else config
    ).run()
    assert run.name == "2026-09-30"
    assert risk(project.tables()) == pytest.approx(VOLATILITY)
    assert cli("replay", run).exit_code == 0


def test_check_shows_how_it_understood_each_file(project):
    project.write(
        positions=(
            "Holdings\nDate;Portfolio;Instrument;Weight "
            "(%)\n30.09.2026;Fund;A;60,0\n30.09.2026;Fund;B;40,0\n\nSource: us\n"
        ).encode("utf-16")
    )
    shown = " ".join(cli("check", project.config).stdout.split())
    facts = [
        "encoding: utf-16",
        "separator: semicolons",
        "header: line 2",
        "2 kept; left out lines 1, 6",
        'weight from "Weight (%)"',
        "units: percent",
        "dates: 2026-09-30",
        'decimal mark: ","',
    ]
    assert [fact for fact in facts if fact not in shown] == []
    assert not project.output.exists()


def test_a_folder_of_csv_files_by_date_is_not_added_up(project):
    for date, content in (
        ("2026-08-31", HEAD + "Fund,B,5000\n"),
        ("2026-09-30", HEAD + "Fund,A,600\nFund,B,400\n"),
    ):
        (project.folder / "days" / f"date={date}").mkdir(parents=True)
        project.write(**{f"days/date={date}/part": content})
    tables = project.write(config=CONFIG.replace("positions.csv", "days")).tables()
    assert (risk(tables), warnings_of(tables)) == (pytest.approx(VOLATILITY), "")


def test_a_stale_file_is_warned_of_in_its_own_portfolios_report_alone(project):
    (project.folder / "parts").mkdir()
    rows = {
        "parts/a": "2026-09-30,Fund,A,1\n2026-09-30,Other,A,1",
        "parts/b": "2026-09-29,Fund,B,1",
    }
    project.write(
        config=CONFIG.replace("positions.csv", "parts"),
        **{name: f"date,{HEAD}{text}" for name, text in rows.items()},
    )
    assert project.tables()["warnings"].select("portfolio", "message").rows() == [
        (
            "Fund",
            "parts/b.csv has no rows dated 2026-09-30, so nothing was taken from it.",
        )
    ]


def test_a_report_does_not_name_one_of_several_files(project):
    project.write(
        one="instrument,name\nA,Alpha\n",
        zebra="instrument,name\nB,Béta\n".encode("cp1252"),
    )
    project.write(
        config=CONFIG.replace(
            "[model]", 'instruments = ["one.csv", "zebra.csv"]\n[model]'
        )
    )
    assert warnings_of(project.tables()).startswith(
        "(a file of instruments) is not UTF-8"
    )
    assert (
        "zebra.csv is not UTF-8"
        in cli("run", project.config, "--formats", "none").stderr
    )


PRICES = "2026-07-31,100,50\n2026-08-31,110,45\n2026-09-30,99,54\n"


@pytest.mark.parametrize(
    ("entry", "content"),
    [
        ('"prices.csv"', "Price,Close,Close\nTicker,A,B\nDate,,\n" + PRICES),
        ('"prices.csv"', ",A,B\nDates,PX_LAST,PX_LAST\n" + PRICES),
        ('"prices.csv"', "date,A,B\n" + PRICES + "\nMean,103,49.7\n"),
        (
            '"prices.csv"',
            "B,A,Date\n50,100,2026-07-31\n45,110,2026-08-31\n54,99,2026-09-30\n",
        ),
        (
            '{ path = "?.csv", instrument = "{file}", '
            'columns = { price = "Adj Close" } }',
            "",
        ),
    ],
)
def test_price_downloads(project, entry, content):
    config = (
        CONFIG.partition("[model]")[0]
        + f'[model]\nkind = "history"\n[history]\nperiod = "month"\nprices = {entry}'
    )
    project.write(
        config=config,
        prices=content,
        A="Date,Adj Close,Open\n" + PRICES,
        B="Date,Open,Adj Close\n" + PRICES,
    )
    # The fund returns 0.6 × 10% − 0.4 × 10% = 2%, and then −0.6 × 10% + 0.4 × 20% = 2%
    # again; A alone swings.
    assert risk(project.tables()) == pytest.approx(0, abs=1e-9)
    assert risk(project.write(positions=HEAD + "Fund,A,1\n").tables()) == pytest.approx(
        0.24**0.5
    )
