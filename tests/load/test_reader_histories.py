"""Histories as downloads, terminals and pandas save them."""

import datetime as dt
import io
import math
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import riskbudget
from tests.load.saved import (
    RETURNS,
    History,
    as_workbook,
    in_every_format,
    in_every_grid,
    refused,
)
from tests.support import VOLATILITY, dense, estimated, positions, risk

DAYS = ["2026-09-28", "2026-09-29", "2026-09-30"]
FIGURES = {"A": [10.5, 11.25, 12.5], "B": [20.5, 19.75, 21.5]}
SERIES = {name: dict(zip(DAYS, row, strict=True)) for name, row in FIGURES.items()}
ROWS = "2026-09-28,10.5,20.5\n2026-09-29,11.25,19.75\n2026-09-30,12.5,21.5\n"
WIDE = "Date,A,B\n" + ROWS
LONG = "date,instrument,price\n" + "".join(
    f"{day},{name},{price}\n" for name in SERIES for day, price in SERIES[name].items()
)


def download(tickers, fields, read):
    """A frame as yfinance gives it, in which only the field `read` has the figures."""
    columns = {
        (field, ticker): np.array(FIGURES[ticker]) + (field != read)
        for field in fields
        for ticker in tickers
    }
    frame = pd.DataFrame(columns, index=pd.DatetimeIndex(DAYS, name="Date"))
    return frame.rename_axis(columns=["Price", "Ticker"])


def excel(frame):
    stream = io.BytesIO()
    frame.to_excel(stream, engine="openpyxl")
    return stream.getvalue()


SAVERS = {
    "csv": lambda frame: frame.to_csv(),
    "two rows": lambda frame: frame.rename_axis(index=None).to_csv(),
    "no level names": lambda frame: frame.rename_axis(columns=[None, None]).to_csv(),
    "semicolons": lambda frame: frame.to_csv(sep=";", decimal=","),
    "reset index": lambda frame: frame.reset_index().to_csv(index=False),
    "row numbers": lambda frame: frame.reset_index().to_csv(),
    "tuples": lambda frame: frame.set_axis(list(map(str, frame)), axis=1).to_csv(),
    "workbook": excel,
    "parquet": lambda frame: frame.to_parquet(),
    "parquet, reset index": lambda frame: frame.reset_index().to_parquet(),
}


@pytest.mark.parametrize("saver", SAVERS)
@pytest.mark.parametrize("tickers", ["A", "AB"])
@pytest.mark.parametrize("by_ticker", [False, True])
@pytest.mark.parametrize(
    ("fields", "read"),
    [
        (["Close", "High", "Volume"], "Close"),
        (["Open", "Close", "Adj Close"], "Adj Close"),
    ],
)
def test_yfinance(saver, tickers, by_ticker, fields, read):
    frame = download(tickers, fields, read)
    if by_ticker:
        frame = frame.swaplevel(axis=1).sort_index(axis=1)
    history = History(SAVERS[saver](frame))
    assert history.series == {name: SERIES[name] for name in tickers}
    assert history.warnings == ""
    assert read in history.facts["field"]


@in_every_grid
@pytest.mark.parametrize("by_ticker", [False, True])
def test_a_download_among_titles_margins_and_other_fields(saved, by_ticker):
    frame = download("AB", ["Close", "Turnover"], "Close")
    if by_ticker:
        frame = frame.swaplevel(axis=1).sort_index(axis=1)
    indented = "".join(f",,{line}\n" for line in frame.to_csv().splitlines())
    content = "Prices\nPrinted,2026-10-01,1\n\n" + indented
    assert History(saved(content)).series == SERIES


def test_a_title_over_one_series_names_no_tickers():
    content = "Report,Daily,Prices\nDate,Open,Close\n" + ROWS
    assert History(content, instrument="B").series == {"B": SERIES["B"]}


def test_the_options_choose_a_downloads_field_and_name():
    one = download("B", ["Open", "Close"], "Open").to_csv()
    options = {"columns": {"price": "Open"}, "instrument": "{file}"}
    assert History(one, **options).series == {"A": SERIES["B"]}
    two = download("AB", ["Open", "Close"], "Close").to_csv()
    assert "names one instrument" in refused(two, instrument="X")
    assert 'expected the field "Bid"' in refused(two, columns={"price": "Bid"})


@in_every_format
def test_a_download_with_no_ticker_needs_its_instrument(saved):
    content = saved("Date,Close,Adj Close\n" + ROWS)
    assert History(content, instrument="B").series == {"B": SERIES["B"]}
    assert "names no instrument" in refused(content, needed={"B"})


def test_tickers_that_read_like_fields_stay_tickers():
    read = History("Date,LOW,OPEN\n" + ROWS)
    assert read.series == {"LOW": SERIES["A"], "OPEN": SERIES["B"]}


OWN = {"A": SERIES["A"], "B": {"2026-09-25": 20.5, "2026-09-30": 21.5}}
PAIRS = (
    "2026-09-28,10.5,2026-09-25,20.5\n2026-09-29,11.25,2026-09-30,21.5\n"
    "2026-09-30,12.5,,\n"
)


def rearranged(text, order):
    rows = [[*line.split(","), ""] for line in text.splitlines()]
    return "".join(",".join(row[at] for at in order) + "\n" for row in rows)


@in_every_format
@pytest.mark.parametrize(
    "content",
    [
        "Date,A,Date.1,B\n" + PAIRS,
        "Day,A,When quoted,B\n" + PAIRS,
        "Date,A,x,B\n" + PAIRS.replace(",,", ",,closed"),
        "Date,A,x,B\n" + PAIRS.replace(",,", ",#N/A,#N/A"),
        rearranged("Date A,A,B_date,B\n" + PAIRS, [0, 2, 1, 3]),
        rearranged("Date,A,Other,B\n" + PAIRS, [1, 0, 3, 2]),
    ],
)
def test_each_series_on_its_own_dates(saved, content):
    read = History(saved(content))
    assert (read.series, read.warnings) == (OWN, "")


@in_every_format
def test_dates_in_bare_digits_are_no_series(saved):
    content = (
        "Date,A,x,B\n20260928,1,20260921,4\n20260929,2,20260922,5\n"
        "20260930,3,20260923,6\n"
    )
    series = History(saved(content)).series
    assert series["B"] == {"2026-09-21": 4, "2026-09-22": 5, "2026-09-23": 6}
    assert list(series) == ["A", "B"]


@in_every_grid
@pytest.mark.parametrize(
    "content",
    [
        "Date,A,Date,B\n" + PAIRS,
        "A,,B,\nDate,PX_LAST,Date,PX_LAST\n" + PAIRS,
        "Prices\n\n,A,,B\nDate,NAV,Date,NAV\n" + PAIRS,
        "A,,B,\n" + PAIRS,
        "A,A,B,B\n" + PAIRS,
        ",A,,B\n" + PAIRS,
        rearranged("A,,B,\nDate,Close,Date,Close\n" + PAIRS, [0, 1, 4, 2, 3]),
        rearranged("A,,B,\nDate,Close,Date,Close\n" + PAIRS, [2, 3, 4, 0, 1]),
    ],
)
def test_pairs_of_date_and_price(saved, content):
    read = History(saved(content))
    assert (read.series, read.warnings) == (OWN, "")


APART = {
    "A": {"2026-09-25": 1.5, "2026-09-28": 2.5, "2026-09-29": 3.5, "2026-09-30": 4.5},
    "B": {"2026-09-24": 5.5, "2026-09-25": 6.5, "2026-09-29": 7.5, "2026-09-30": 8.5},
}


def apart(head, row):
    """`row` places the dates `a` and `b`, B's day number `n`, and prices `x`, `y`."""
    lines = [head]
    for (a, x), (b, y) in zip(APART["A"].items(), APART["B"].items(), strict=True):
        n = (dt.date.fromisoformat(b) - dt.date(1899, 12, 30)).days
        lines.append(row.format(a=a, b=b, n=n, x=x, y=y, count=len(lines)))
    return "\n".join(lines) + "\n"


@in_every_grid
@pytest.mark.parametrize(
    "content",
    [
        apart("A (date),B (date),A,B", "{a},{b},{x},{y}"),
        apart("date_a,b_dt,A,B", "{a},{b},{x},{y}"),
        apart("A as of,BDate,A,B", "{a},{b},{x},{y}"),
        apart("Date,B price date,B,A", "{a},{b},{y},{x}"),
        apart("Month end,A,Month end.1,B", "{a},{x},{b},{y}"),
        apart("Date,C,Date B,B,Date,A", "{a},{y},{b},{y},{a},{x}"),
        apart("Date,A,Date C,C,B", "{a},{x},{b},{x},{y}"),
        apart("Date C,C,A,Date,B", "{a},{y},{x},{b},{y}"),
        apart("Date,A,Report date,B,Report date,C", "{a},{x},{b},{y},{a},{x}"),
        apart("A,B,A,B", "{a},{b},{x},{y}"),
        apart("A,A (date),B,B (date),Note", "{x},{a},{y},{b},"),
        apart("A,Date,B,Date,Note", "{x},{a},{y},{b},fine"),
        apart("No,A,Date,B,Date", "{count},{x},{a},{y},{b}"),
        apart("No,Date,A,Date,B", "{count},{a},{x},{b},{y}"),
        apart("A,PX_LAST,B,PX_LAST", "{a},{x},{b},{y}"),
        apart("Date,A,,B\n2026-09-24,,#NAME?,", "{a},{x},{b},{y}"),
        apart(
            "Security,A,Security,B\nCurrency,USD,Currency,USD\nDate,PX_LAST,Date,PX_LAST",
            "{a},{x},{b},{y}",
        ),
    ],
)
def test_no_series_takes_anothers_dates(saved, content):
    series = History(saved(content), needed={"A", "B"}).series
    assert {name: series[name] for name in APART} == APART


@pytest.mark.parametrize("header", ["", "Date B", "Day of B"])
def test_dates_that_lost_their_format_are_no_series(header):
    content = as_workbook(apart(f"Date,A,{header},B", "{a},{x},{n},{y}"))
    assert '"excel" for day numbers' in refused(content)
    assert History(content, date_format="excel").series == APART


@in_every_format
@pytest.mark.parametrize(
    ("header", "dates"),
    [
        ("Reported on", ["2026-10-05", "2026-10-06", "2026-10-07"]),
        ("Ex-Div Date", ["2026-06-01", "2026-06-01", "2026-09-30"]),
        ("Value date", ["2026-09-30", "2026-10-01", "2026-10-02"]),
        ("Week ending", ["2026-10-02"] * 3),
    ],
)
def test_dates_of_bookkeeping_are_no_series_own(saved, header, dates):
    rows = zip(DAYS, FIGURES["A"], dates, FIGURES["B"], strict=True)
    content = f"Date,A,{header},B\n" + "".join(
        f"{d},{a},{o},{b}\n" for d, a, o, b in rows
    )
    read = History(saved(content))
    assert read.series == SERIES
    assert (header in read.warnings) == (len(set(dates)) > 1)


@pytest.mark.parametrize("header", ["Tokyo", "Timestamp", "Date D"])
def test_dates_whose_header_leaves_a_doubt_are_named(header):
    content = apart(f"Date,A,C,{header},B,D", "{a},{x},{x},{b},{y},{y}")
    read = History(content)
    assert read.series["B"] == APART["B"]
    assert re.search(f'reads "B".* on those in "{header}"', read.warnings)


@in_every_format
@pytest.mark.parametrize(("head", "row"), [("", ""), (",Date.1,D", ",{b},{y}")])
def test_a_lone_series_is_named_too_and_its_dates_can_be_excluded(saved, head, row):
    content = saved(apart("Date,A,C,Traded,B" + head, "{a},{x},{x},{b},{y}" + row))
    assert 'reads "B" on those in "Traded"' in History(content).warnings
    read = History(content, exclude=["Traded"])
    assert list(read.series["B"]) == list(APART["A"])
    assert (read.warnings, "Traded" in read.series) == ("", False)


@in_every_format
def test_a_series_with_more_figures_does_not_borrow_anothers_dates(saved):
    content = (
        "Date,A,C date,C,B\n2026-09-28,10.5,2026-09-25,7.5,20.5\n"
        "2026-09-29,11.25,2026-09-30,7.75,19.75\n2026-09-30,12.5,,,21.5\n"
    )
    assert History(saved(content)).series["B"] == SERIES["B"]


@in_every_format
def test_the_dates_of_rare_events_are_no_calendar(saved):
    content = (
        "Date,A,AGM,B\n2026-09-28,10.5,,20.5\n"
        "2026-09-29,11.25,2026-09-29,19.75\n2026-09-30,12.5,,21.5\n"
    )
    assert History(saved(content)).series == SERIES


@in_every_format
@pytest.mark.parametrize("head", ["A,A Date,B,B Date", "A,Date,B,Date"])
def test_a_first_price_in_the_form_of_a_month_is_a_price(saved, head):
    content = apart(head, "99.796{count},{a},{y},{b}")
    series = History(saved(content)).series
    assert list(series["A"]) == list(APART["A"])
    assert series["B"] == APART["B"]


def test_unnamed_dates_of_several_series_are_named():
    read = History(apart("Date,A,Tokyo,B,C", "{a},{x},{b},{y},{y}"))
    assert read.series["C"] == APART["B"]
    assert 'reads "B", "C" on those in "Tokyo"' in read.warnings


def test_dates_that_are_passed_over_are_named():
    read = History(apart("Date,Tokyo,A,B", "{a},{b},{x},{y}"))
    assert 'no series is read on the dates in "Tokyo"' in read.warnings


def test_series_on_both_sides_of_their_dates_are_refused():
    content = apart("A,Date,B,Date,C", "{x},{a},{y},{b},9.5")
    assert "cannot tell which series" in refused(content)


@pytest.mark.parametrize(
    "content",
    [
        ",Return (%),Return (%)\n,A,B\nDate,,\n2026-09-29,1.5,2.5\n2026-09-30,0.5,1\n",
        ",A,B\nDates,CHG_PCT_1D,CHG_PCT_1D\n2026-09-29,1.5,2.5\n2026-09-30,0.5,1\n",
        "A,,B,\nDate,Return (%),Date,Return (%)\n"
        "2026-09-29,1.5,2026-09-29,2.5\n2026-09-30,0.5,2026-09-30,1\n",
        pd.DataFrame(
            {("Return (%)", "A"): [1.5, 0.5], ("Return (%)", "B"): [2.5, 1]},
            index=pd.DatetimeIndex(DAYS[1:], name="Date"),
        ).to_parquet(),
    ],
    ids=["fields first", "tickers first", "pairs", "parquet"],
)
def test_percent_in_a_row_of_fields_counts(content):
    values = History(content, shape=RETURNS).panel.values
    assert values == pytest.approx(np.array([[0.015, 0.025], [0.005, 0.01]]))
    vouched = History(content, shape=RETURNS, percent=False).panel.values
    assert vouched == pytest.approx(100 * values)


@pytest.mark.parametrize("saver", ["to_csv", "to_parquet"])
@pytest.mark.parametrize("field", ["pct_change", "pct_chg", "Percent change"])
def test_a_word_for_percent_divides_nothing(saver, field):
    returns = pd.DataFrame(
        {(field, "A"): [0.015, 0.005], (field, "B"): [0.025, 0.01]},
        index=pd.DatetimeIndex(DAYS[1:], name="Date"),
    )
    content = getattr(returns, saver)()
    read = History(content, shape=RETURNS)
    assert read.panel.values == pytest.approx(returns.to_numpy())
    assert ("read as fractions" in read.warnings) == (field != "pct_change")
    stated = History(content, shape=RETURNS, percent=True)
    assert stated.panel.values == pytest.approx(returns.to_numpy() / 100)
    assert stated.warnings == ""


@pytest.mark.parametrize("frequency", ["W-SUN", "W-FRI"])
def test_a_week_as_pandas_writes_it(frequency):
    weeks = pd.period_range("2026-09-16", periods=2, freq=frequency, name="Date")
    content = pd.DataFrame({"A": [1.5, 2.5]}, index=weeks).to_csv()
    assert History(content).series == {"A": {"2026-09-18": 1.5, "2026-09-25": 2.5}}


def test_a_fault_among_pairs_is_named_where_it_stands():
    head = "Date,A,Date B,B\n"
    assert 'line 3, column "B"' in refused(head + PAIRS.replace("21.5", "x"))
    assert 'line 4, column "Date B"' in refused(head + PAIRS.replace(",,", ",,7"))
    unclear = rearranged("Date,A,Date.1,B\n" + PAIRS, [0, 2, 1, 3])
    assert "cannot tell which series" in refused(unclear)


@in_every_format
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [0, 1, 3, 2], [0, 3, 1, 2]])
def test_the_date_of_a_download_is_no_calendar(saved, order):
    content = "Date,A,B,Fetched\n" + ROWS.replace("\n", ",2026-10-01\n")
    assert History(saved(rearranged(content, order))).series == SERIES


@in_every_format
@pytest.mark.parametrize(
    ("content", "again"),
    [
        (WIDE, "2026-09-29,11.25,19.75\n"),
        (WIDE, "2026-09-29,,19.75\n"),
        (LONG, "2026-09-29,B,19.75\n"),
    ],
    ids=["wide", "partly", "long"],
)
def test_a_date_given_twice(saved, content, again):
    header = content.partition("\n")[0] + "\n"
    for files in ([content + again], [content, header + again]):
        read = History(*map(saved, files))
        assert read.series == SERIES
        assert "is read once" in read.warnings
        different = [*files[:-1], "19.8".join(files[-1].rsplit("19.75", 1))]
        assert "duplicate" in refused(*map(saved, different))
        unheld = History(*map(saved, different), needed={"A"})
        assert np.argwhere(unheld.panel.faulty).tolist() == [[1, 1]]


@in_every_format
@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (WIDE + "Average,11.4,20.6\n", SERIES),
        (WIDE + "Total,34.25,61.75\nStd. Dev.,1.5,1.5\n", SERIES),
        (WIDE.replace("2026-09-30", "Total 2025,1.5,2.5\n2026-09-30"), SERIES),
        (LONG + "Average,A,11.4\n", SERIES),
        (LONG + ",Total,96.5\n", SERIES),
        ("Date,A,Date B,B\n" + PAIRS + "Mean,11.4,,21.5\n", OWN),
    ],
)
def test_a_summary_of_dated_rows_is_named_and_left_out(saved, content, expected):
    read = History(saved(content))
    assert read.series == expected
    assert "A.csv: left out " in read.warnings


def test_a_misspelt_date_is_no_summary():
    assert "line 5" in refused(WIDE + "Oktober,13,22\n")
    assert "line 8" in refused(LONG + ",LOW,22\n")


@pytest.mark.parametrize("head", ["Date,A,Date,B", "A,,B,\nDate,Close,Date,Close"])
def test_units_over_pairs_are_no_tickers(head):
    read = History(f"{head}\n,USD,,EUR\n{PAIRS}")
    assert read.series == OWN
    assert "holds units" in read.warnings


@in_every_format
@pytest.mark.parametrize(
    "units", [",USD,EUR", ",USD,USD", ",-,-", "yyyy-mm-dd,in CHF,points"]
)
def test_a_row_of_units_is_named_and_left_out(saved, units):
    read = History(saved(f"Date,A,B\n{units}\n{ROWS}"))
    assert read.series == SERIES
    assert "holds units" in read.warnings


@pytest.mark.parametrize("percent", [None, True])
def test_units_of_percent_count_once(percent):
    read = History("Date,A\n,%\n2026-09-30,0.5\n", shape=RETURNS, percent=percent)
    assert read.series == {"A": {"2026-09-30": 0.005}}
    assert "A.csv, line 2" in read.warnings


def test_currencies_may_head_series():
    read = History("Rates,daily,close\n,USD,EUR\n" + ROWS)
    assert list(read.series) == ["EUR", "USD"]


@in_every_format
@pytest.mark.parametrize("header", ["date,A,B", "Day,A,B", "date,instrument,price"])
def test_a_header_and_no_rows(saved, header):
    assert "has a header but no rows" in refused(saved(header + "\n"))
    assert "B.csv has a header but no" in History(WIDE, saved(header + "\n")).warnings


@pytest.mark.parametrize(
    "content",
    ["Prices\n\nDate,A,B\n\nSource: us\n", "Price,Close\nTicker,A\nDate,\n", ",A,B\n"],
)
def test_other_headers_and_no_rows(content):
    assert "has a header but no rows" in refused(content)
    assert "has a header but no rows" in refused(as_workbook(content))


@pytest.mark.parametrize(
    "frequency", ["D", "W-FRI", "W-WED", "M", "2M", "Q", "Q-MAR", "Y", "Y-JUN", "h"]
)
def test_a_period_is_its_last_day(frequency):
    periods = pd.PeriodIndex(["1968-02-10", "2026-08-17"], freq=frequency)
    content = pd.DataFrame({"A": [1.0, 2.0]}, index=periods).to_parquet()
    ends = [str(period.end_time.date()) for period in periods]
    assert History(content).series == {"A": dict(zip(ends, [1, 2], strict=True))}


def test_periods_are_read_where_pandas_is_not_imported(tmp_path):
    weeks = pd.period_range("2026-09-21", periods=1, freq="W")
    pd.DataFrame({"A": [1.0]}, index=weeks).to_parquet(tmp_path / "a")
    script = (
        "from riskbudget.load.reader import frame, periods\n"
        "read = frame.read_parquet(open('a', 'rb').read(), 'a')\n"
        "print(periods.with_periods_as_dates(read, 'a').column(1)[0])"
    )
    shown = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    assert shown.strip() == b"2026-09-25"


MONTHLY = np.array([[0.01, 0.03], [-0.02, 0.01], [0.04, -0.05], [0.0, 0.02]])
BY_PERIOD = pd.DataFrame(
    MONTHLY, pd.period_range(end="2026-09", periods=4, freq="M"), ["A", "B"]
)
GROUPED = pd.MultiIndex.from_tuples([("Shares", "A"), ("Shares", "B")])


@pytest.mark.parametrize(
    "frame",
    [
        BY_PERIOD,
        BY_PERIOD.rename_axis("Date").reset_index(),
        BY_PERIOD.set_axis(GROUPED, axis=1),
        BY_PERIOD.set_axis(GROUPED.swaplevel(), axis=1),
        BY_PERIOD.stack(),
        BY_PERIOD.stack().swaplevel().rename("return").to_frame(),
        BY_PERIOD.stack().rename_axis(["Month", "Ticker"]).rename("return"),
    ],
)
def test_frames_of_returns(frame):
    config = estimated("AB", MONTHLY, positions(Fund={"A": 0.6, "B": 0.4}))
    config["history"]["returns"] = frame
    expected = np.std(MONTHLY @ [0.6, 0.4], ddof=1) * 12**0.5
    assert risk(riskbudget.analyse(config)) == pytest.approx(expected)


def test_a_download_as_a_frame():
    config = estimated("AB", MONTHLY, positions(Fund={"A": 1}))
    frame = download("AB", ["Close", "Adj Close"], "Adj Close")
    config["history"] = {"prices": frame, "period": "day"}
    expected = np.std([11.25 / 10.5, 12.5 / 11.25], ddof=1) * 252**0.5
    assert risk(riskbudget.analyse(config)) == pytest.approx(expected)


def test_a_stacked_download():
    frame = download("AB", ["Open", "Close"], "Close").stack()
    assert History(frame.to_parquet()).series == SERIES


SQUARE = pd.DataFrame(np.diag([0.01, 0.09]), ["A", "B"], ["A", "B"])


@pytest.mark.parametrize(
    "covariance", [SQUARE.stack(), pd.DataFrame(SQUARE.values, GROUPED, GROUPED)]
)
def test_a_multi_index_on_other_inputs(covariance):
    index = pd.MultiIndex.from_product([["Fund"], ["A", "B"]])
    config = dense("AB", SQUARE, pd.DataFrame({"weight": [0.6, 0.4]}, index))
    config["model"]["covariance"] = covariance
    assert risk(riskbudget.analyse(config)) == pytest.approx(VOLATILITY)


@in_every_format
@pytest.mark.parametrize("content", [WIDE, LONG, "Date,A,Date B,B\n" + PAIRS])
def test_exclude(saved, content):
    assert History(saved(content), exclude=["B"]).series == {"A": SERIES["A"]}
    assert 'Did you mean "B"' in refused(saved(content), exclude=["b"])
    assert "leaves no series" in refused(saved(content), exclude=["A", "B"])


def test_exclude_may_take_a_whole_file():
    one, other = "Date,A\n2026-09-30,1\n", "Date,B\n2026-09-30,2\n"
    assert History(one, other, exclude=["B"]).series == {"A": {"2026-09-30": 1}}


@in_every_format
def test_log_returns_come_after_percent(saved):
    content = saved("Date,A\n2026-08-31,-150.5\n2026-09-30,10.5\n")
    read = History(content, shape=RETURNS, log=True, percent=True).series["A"]
    assert list(read.values()) == pytest.approx([math.e**-1.505 - 1, math.e**0.105 - 1])


def test_a_marker_among_log_returns_is_still_refused():
    config = estimated("AB", MONTHLY * 100, positions(Fund={"A": 1}))
    frame = (BY_PERIOD * 100).replace(0.0, -99.99)
    config["history"]["returns"] = {"path": frame, "log": True, "percent": True}
    with pytest.raises(riskbudget.InputError, match="list it under missing"):
        riskbudget.analyse(config)


@pytest.mark.parametrize(
    ("stamp", "zone", "day"),
    [
        ("2026-09-29T15:00:00Z", "Asia/Tokyo", "2026-09-30"),
        ("2026-09-29T14:59:59Z", "Asia/Tokyo", "2026-09-29"),
        ("2026-09-30 01:00:00+02:00", "UTC", "2026-09-29"),
        ("2026-09-30 05:15+0530", "UTC", "2026-09-29"),
        ("09/29/2026 8:30 PM EDT", "Europe/Zurich", "2026-09-30"),
        ("2026-01-30 04:30:00 UTC", "America/New_York", "2026-01-29"),
        ("2026-07-30 04:30:00 UTC", "America/New_York", "2026-07-30"),
        ("2026-09-30", "America/New_York", "2026-09-30"),
    ],
)
def test_a_timestamp_becomes_a_day_in_the_zone(stamp, zone, day):
    read = History(f"Date,A\n{stamp},1\n", timezone=zone)
    assert (read.series, read.warnings) == ({"A": {day: 1}}, "")


def stamped(zone):
    stamps = pa.array([dt.datetime(2026, 9, 29, 15)], pa.timestamp("ns", zone))
    return pa.table({"date": stamps, "A": [1.0]}).to_pandas().to_parquet()


def test_parquet_timestamps_in_a_zone():
    assert History(stamped("UTC"), timezone="Asia/Tokyo").panel.rows == ["2026-09-30"]


@pytest.mark.parametrize(
    "content", [stamped(None), "date,A\n2026-09-29 15:00,1\n"], ids=["parquet", "text"]
)
def test_a_time_with_no_zone_keeps_its_day(content):
    read = History(content, timezone="Asia/Tokyo")
    assert read.panel.rows == ["2026-09-29"]
    assert "no zone" in read.warnings


def test_an_unclear_abbreviation_is_refused():
    assert "as an offset" in refused("date,A\n2026-09-29 15:00 CST,1\n", timezone="UTC")


def test_an_american_date_does_not_flip_dotted_ones():
    read = History("date,A\n03.04.2026,1\n07.04.2026,2\n04/13/2026,3\n")
    assert read.panel.rows == ["2026-04-03", "2026-04-07", "2026-04-13"]
    assert "one way" in read.warnings
    flipped = History("date,A\n04.03.2026,1\n04.13.2026,3\n")
    assert flipped.panel.rows == ["2026-04-03", "2026-04-13"]
    assert "month first" in flipped.warnings
