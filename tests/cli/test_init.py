"""`init` on a user's own files: a config that gives the right figure, or a gap."""

import csv
import io
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
import pytest

import riskbudget
from tests.support import by, cli, contents, months, risk, tables_of

DATES = months(25)
MOVES = np.random.default_rng(7).normal(0.005, [0.03, 0.05, 0.07], (24, 3))
LEVELS = 50 * np.vstack([np.ones(3), np.cumprod(1 + MOVES, axis=0)])
PLAIN = "Ticker,Market Value\nAAA,600.50\nBBB,399.50\n"


def volatility(*amounts, value=None):
    """Of so much in each of the first series, straight from their moves."""
    weights = np.array(amounts) / (value or sum(amounts))
    return pytest.approx(np.std(MOVES[:, : len(amounts)] @ weights, ddof=1) * 12**0.5)


def prices(ids=("AAA", "BBB", "CCC"), dates=DATES):
    return pl.DataFrame({"Date": dates} | dict(zip(ids, LEVELS.T, strict=False)))


@dataclass
class Start:
    folder: Path
    printed: str = ""

    @property
    def config(self):
        return self.folder / "first" / "config.toml"

    @property
    def settings(self):
        return tomllib.loads(self.config.read_text())

    @property
    def entry(self):
        return self.settings["inputs"]["positions"][0]

    def attempt(self, holdings, priced=None, name="holdings.csv"):
        priced = prices() if priced is None else priced
        path = priced if isinstance(priced, Path) else self.folder / "prices.csv"
        if path is not priced:
            path.write_text(priced if isinstance(priced, str) else priced.write_csv())
        data = holdings.encode() if isinstance(holdings, str) else holdings
        (self.folder / name).write_bytes(data)
        files = ("--positions", self.folder / name, "--prices", path)
        return cli("init", self.config.parent, *files)

    def init(self, *files, **options):
        result = self.attempt(*files, **options)
        assert result.exit_code == 0, result.output
        self.printed = " ".join(result.stdout.split())
        return self

    def tables(self):
        assert "FILL IN" not in self.config.read_text()
        return tables_of(riskbudget.run(self.config, formats="none"))

    def refusal(self):
        assert "will not run until" in self.printed
        result = cli("run", self.config, "--formats", "none")
        assert result.exit_code == 2, result.output
        return result.stderr

    def fill_in(self, **values):
        text = self.config.read_text()
        for key, value in values.items():
            line = rf'(?m)^(?:# )?((?:columns\.)?{key}) = "FILL IN"$'
            text, count = re.subn(line, rf"\1 = {value}", text)
            assert count, key
        self.config.write_text(text.replace("# FILL IN", "#"))
        return self


@pytest.fixture
def start(tmp_path):
    return Start(tmp_path)


DOWNLOAD = """Synthetic World Fund
Holdings as of,"Sep 30, 2026"

Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Notional Value,Currency
AAA,Alpha,Energy,Equity,"5,000.00",50.00,"5,000.00",USD
BBB,Beta,Health,Equity,"4,000.00",40.00,"4,000.00",USD
CASH,Cash Converting Inc,Banks,Equity,200.00,2.00,200.00,USD
EUR,EUR CASH,Cash and Derivatives,Cash,800.00,8.00,800.00,USD
CCC,Index future,Cash and Derivatives,Futures,0.00,0.00,"-2,000.00",USD

"Holdings are subject to change."
"""


def test_a_download_runs_as_it_is(start):
    tables = start.init(DOWNLOAD).tables()
    assert risk(tables) == volatility(5000, 4000, -2000, value=10_000)
    assert start.settings["inputs"]["riskless"] == ["EUR"]
    assert start.settings["inputs"]["classify_by"] == ["Asset Class", "Sector"]
    assert (str(start.settings["as_of"]), start.settings["currency"]) == (
        "2026-09-30",
        "USD",
    )
    assert by(tables["instruments"], "instrument", "name")["AAA"] == "Alpha"
    # 200 of a gross exposure of 12,000.
    assert "NO PRICES for 1 of the holdings, 1.67%" in start.printed
    assert '"CASH" (Cash Converting Inc)' in start.printed
    assert (start.folder / "holdings.csv").read_text() == DOWNLOAD


def test_lots_under_their_summaries(start):
    rows = "AAA,6,Summary\nAAA,2,Lot\nAAA,4,Lot\nBBB,4,Summary\n"
    tables = start.init("Symbol,Value,Level\n" + rows).tables()
    assert risk(tables) == volatility(6, 4)


def test_the_commented_benchmark_and_budget_run(start):
    rows = "Growth,AAA,600.5\nGrowth,BBB,399.5\nPolicy index,AAA,1\n"
    start.init("Account,Symbol,Value\n" + rows)
    head, mark, examples = start.config.read_text().partition("# [[portfolios]]")
    examples = re.sub(r"(?m)^# (\[|\w+ = )", r"\1", mark + examples)
    start.config.write_text(head + examples)
    tables = start.tables()
    assert risk(tables, view="relative") == volatility(-399.5, 399.5, value=1000)
    assert tables["budgets"]["portfolio"].to_list() == ["Growth"]


def test_the_id_is_the_column_that_the_prices_have(start):
    held = "ISIN,Ticker,Kennung,Wert in EUR\nX1,T1,AAA,600.5\nX2,BBB,BBB,399.5\n"
    assert risk(start.init(held).tables()) == volatility(600.5, 399.5)
    assert "A GUESS" in start.printed


@pytest.mark.parametrize("third", ["BBB Chile", "BBB"])
def test_tickers_that_collide_take_a_second_column(start, third):
    rows = "AAA,Alpha,Peru,1.5\nAAA,Alpine,New Zealand,2.5\nBBB,Beta,Chile,6\n"
    priced = prices(["AAA Peru", "AAA New Zealand", third])
    start.init("Ticker,Name,Location,Market Value\n" + rows, priced)
    assert start.entry["columns"]["instrument"] == ["Ticker", "Location"]
    assert risk(start.tables()) == volatility(1.5, 2.5, 6)


def test_tickers_that_the_prices_do_not_tell_apart_are_named(start):
    rows = "AAA,Alpha,Energy,1.5\nAAA,Alpine,Banks,2.5\nBBB,Beta,Banks,6\n"
    start.init("Ticker,Name,Sector,Market Value\n" + rows)
    assert '"AAA" ("Alpine", "Alpha")' in start.printed
    assert risk(start.tables()) == volatility(4, 6)


@pytest.mark.parametrize(
    "held",
    [
        "Symbol,Weight\nAAA,60\nBBB,40\nTotal,100\n",
        "Symbol,% of Net Assets\nAAA,60\nBBB,40\n",
        "Symbol,Allocation\nAAA,0.6\nBBB,0.4\n",
        "Fund,Value\nAAA,60\nBBB,40\n",
        "Symbol,Market Value Local,Market Value Base\nAAA,9000,60\nBBB,40,40\n",
        "Symbol,Currency,Value,Weight\nAAA,JPY,60,0.6\nBBB,USD,40,0.4\n",
        "Symbol,Value,Notional\nAAA,60,75\nBBB,40,50\n",
        "Symbol,Value\nAAA,60\nBBB,40\nCCC,---\n",
        "Date,Symbol,Value\n2026-08-31,AAA,1\n2026-09-30,AAA,60\n2026-09-30,BBB,40\n",
    ],
)
def test_sizes_in_many_forms(start, held):
    assert risk(start.init(held).tables()) == volatility(60, 40)


def test_a_workbook_and_parquet(start):
    book = openpyxl.Workbook()
    for row in [["Holdings"], [], ["Ticker", "Market Value"], ["AAA", 6], ["BBB", 4]]:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    prices().write_parquet(priced := start.folder / "prices.parquet")
    start.init(saved.getvalue(), priced, name="held.xlsx")
    assert risk(start.tables()) == volatility(6, 4)


def test_sections_are_read_or_said_to_be_left_out(start):
    start.init(
        "Shares,as of 09/30/2026\n\nId,Name,% of fund,Value\n"
        "AAA,Alpha,50%,500\nBBB,Beta,30%,300\n\n"
        "Bonds,as of 09/30/2026\n\nId,Name,Value,Coupon\nCCC,Gamma,150,4%\n\n"
        "Reserves,as of 09/30/2026\n\nId,Name,% of fund,Face\nR,Bills,5%,50\n\n"
        "Largest lines\n\nId,Name,Value\nAAA,Alpha,500\n\n"
        "Pending trades\n\nId,Name,Value\nDDD,Delta,70\n"
    )
    assert risk(start.tables()) == volatility(500, 300, 150)
    for titles in ('"Reserves"', '"Largest lines", "Pending trades"'):
        assert f"LEFT OUT of every figure: the section {titles} of" in start.printed
    assert "sum to 5.00%" in start.printed


def test_prices_in_long_form(start):
    long = prices().unpivot(
        index="Date", variable_name="Symbol", value_name="Adj Close"
    )
    long = long.with_columns(Close=pl.lit(1.0)).rename({"Date": "Trading day"})
    assert risk(start.init(PLAIN, long).tables()) == volatility(600.5, 399.5)


def test_prices_in_pairs_under_their_tickers(start):
    rows = [f"{day},{a},,{day},{b}" for day, a, b, _ in prices().rows()]
    pairs = "\n".join(["AAA,,,BBB,", "Date,PX_LAST,,Date,PX_LAST", *rows])
    assert risk(start.init(PLAIN, pairs).tables()) == volatility(600.5, 399.5)


def test_a_folder_with_a_file_for_each(start):
    (folder := start.folder / "prices").mkdir()
    for name in ("AAA", "BBB"):
        frame = prices().select("Date", Open=1.0, Close=2.0, **{"Adj Close": name})
        frame.write_csv(folder / f"{name}.csv")
    assert risk(start.init(PLAIN, folder).tables()) == volatility(600.5, 399.5)
    files = ("--positions", start.folder / "holdings.csv", "--prices", folder)
    assert cli("init", folder / "inside", *files).exit_code == 2


def test_a_ticker_may_be_spelt_like_a_price(start):
    start.init(PLAIN.replace("AAA", "NAV"), prices(["NAV", "BBB", "LOW"]))
    assert risk(start.tables()) == volatility(600.5, 399.5)


@pytest.mark.parametrize(("days", "period"), [(1, "day"), (7, "week"), (91, "quarter")])
def test_the_period_is_the_prices_spacing(start, days, period):
    dates = DATES[-1] - days * np.arange(25)[::-1]
    assert (
        start.init(PLAIN, prices(dates=dates)).settings["history"]["period"] == period
    )


def test_an_unheld_series_does_not_set_the_period(start):
    sparse = pl.when(pl.int_range(25) % 3 == 0).then("CCC")
    start.init(PLAIN, prices().with_columns(sparse))
    assert start.settings["history"] | {"prices": None} == {
        "period": "month",
        "fill": "regression",
        "prices": None,
    }


def test_two_accounts_with_one_name_stay_two(start):
    start.init(
        "Account Number,Account Name,Symbol,Value\n"
        "X1,Own,AAA,6\nX1,Own,BBB,4\nX2,Own,AAA,1\n"
    )
    assert risk(start.tables(), portfolio="X1") == volatility(6, 4)


# Gaps.


@pytest.mark.parametrize(
    ("title", "row", "held"),
    [
        ("Other account", "AAA,100", (700, 400)),
        ("Dividend stocks", "CCC,9", (600, 400, 9)),
    ],
)
def test_a_section_that_may_be_held_is_a_gap(start, title, row, held):
    start.init(f"Own\nId,Value\nAAA,600\nBBB,400\n\n{title}\nId,Value\n{row}\n")
    assert "FILL IN" in start.refusal()
    assert risk(start.fill_in(section=f'"{title}"').tables()) == volatility(*held)


@pytest.mark.parametrize(
    ("held", "says"),
    [
        ("Id,Quantity,Value\nAAA,5,600\nBBB,-2,400\n", "seem to be shorts"),
        (
            "Long positions\nId,Value\nAAA,600\n\nShort positions\nId,Value\nBBB,400\n",
            "seem to be shorts",
        ),
        ("Id,Date,Value\nAAA,2024-01-05,6\nBBB,2026-09-30,4\n", "those of quotes"),
        ("Id,Period End,Value\nAAA,2026-06-30,6\nBBB,2026-09-30,4\n", "several dates"),
        ("Id,Type,Value\nAAA,Long,600\nBBB,Short,400\n", "seem to be shorts"),
        ("Id,Crncy,Value\nAAA,USD,600\nBBB,JPY,400\n", "several currencies"),
        ("In USD\nId,Value\nAAA,6\n\nIn JPY\nId,Value\nBBB,4\n", "another currency"),
        (
            "Own\nId,Value\nAAA,6\n\nMore\nId,Traded,Value\nBBB,2026-09-01,4\n",
            "list of trades",
        ),
        ("Id,Value\nAAA,600\nNOK,400\n", "NO PRICES"),
    ],
)
def test_rows_that_may_mean_something_else_are_a_gap(start, held, says):
    assert "FILL IN" in start.init(held).refusal()
    assert says in start.printed


def test_dates_of_purchase_are_no_gap(start):
    start.init("Id,Date Acquired,Value\nAAA,2024-01-05,6\nBBB,2026-09-30,4\n")
    assert risk(start.tables()) == volatility(6, 4)


@pytest.mark.parametrize(
    ("held", "says", "answer"),
    [
        ("Ticker;Value\nAAA;6.000\nBBB;4.000\n", "decimal", {"decimal": '","'}),
        ('Ticker,Value\nAAA,"6,000"\nBBB,"4,000"\n', "decimal", {"decimal": '"."'}),
        (
            "Ticker,Quantity,Sum held\nAAA,1,6\nBBB,1,4\n",
            "FILL IN",
            {"value": '"Sum held"'},
        ),
        ("Ticker,Ccy,Value\nAAA,USD,6\nBBB,JPY,4\n", "FILL IN", {"value": '"Value"'}),
        (
            "Ticker,Value,Fair Value\nAAA,1,6\nBBB,1,4\n",
            "FILL IN",
            {"value": '"Fair Value"'},
        ),
        (
            "Holdings as of 10/01/2026\nTicker,Value\nAAA,6\nBBB,4\n",
            "as_of: is still",
            {"as_of": "2026-10-01"},
        ),
        (
            "Date,Ticker,Value\n10/01/2026,AAA,6\n10/01/2026,BBB,4\n",
            "as_of: is still",
            {"as_of": "2026-10-01", "date_format": '"%m/%d/%Y"'},
        ),
        (
            "Stichtag,Ticker,Value\n2026-08-31,AAA,1\n2026-08-31,BBB,9\n"
            "2026-09-30,AAA,6\n2026-09-30,BBB,4\n",
            "FILL IN",
            {"date": '"Stichtag"'},
        ),
    ],
)
def test_a_gap_is_refused_until_it_is_filled(start, held, says, answer):
    assert says in start.init(held).refusal()
    assert risk(start.fill_in(**answer).tables()) == volatility(6, 4)


@pytest.mark.parametrize(
    ("written", "meant"), [("01/%m/%Y", "%d/%m/%Y"), ("%m/%d/%y", "%m/%d/%y")]
)
def test_the_dates_of_prices_may_be_a_gap(start, written, meant):
    start.init(PLAIN, prices().with_columns(pl.col("Date").dt.strftime(written)))
    assert "FILL IN" in start.refusal()
    start.fill_in(as_of="2026-09-30", period='"month"')
    assert "date_format" in start.refusal()
    start.fill_in(date_format=f'"{meant}"')
    assert risk(start.tables()) == volatility(600.5, 399.5)


def test_a_notional_with_no_sign_is_a_gap(start):
    start.init("Ticker,Quantity,Value,Notional\nAAA,5,600,600\nBBB,-2,0,400\n")
    assert "FILL IN" in start.refusal()
    assert "positive where the quantity is negative" in start.printed


def test_futures_with_no_notional_are_a_gap(start):
    start.init("Ticker,Asset Class,Value\nAAA,Equity,600\nBBB,Futures,0\n")
    assert "FILL IN" in start.refusal()


def test_a_statement_with_a_time_in_its_title(start):
    start.init(
        '"Positions as of 05:10 PM ET, 2026/09/30"\n\nSymbol,Description,Value\n'
        "AAA,Alpha,$600.00\nCash & Cash Investments,--,$400.00\n"
        'Account Total,--,"$1,000.00"\n'
    )
    assert "GUESS" not in start.printed
    assert risk(start.tables()) == volatility(600, value=1000)


def test_much_without_prices_is_a_gap(start):
    start.init(PLAIN.replace("BBB", "bbb"))
    assert "max_uncovered" in start.refusal()
    assert "39.95%" in start.printed
    assert "only by letter case" in start.printed
    start.fill_in(max_uncovered=0.4)
    assert risk(start.tables()) == volatility(600.5, value=1000)


def test_several_sheets_are_a_gap(start):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Other")):
        for row in [["Ticker", "Value"], ["AAA", 6], ["BBB", 4]]:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    start.init(saved.getvalue(), name="held.xlsx").refusal()
    start.fill_in(sheet='"Other"', instrument='"Ticker"', value='"Value"')
    assert risk(start.fill_in(as_of="2026-09-30").tables()) == volatility(6, 4)


# The user's text and files.


def test_a_users_text_stays_text(start):
    odd = 'x"\\\n[model]\nkind = "\\u0041 \x1b # '
    rows = [["Account", f"Code {odd}", "Name", "Value"]]
    rows += [
        [odd, "AAA", odd, 600.5],
        [odd, "BBB", "b", 389.5],
        [odd, f"U{odd}", odd, 5],
    ]
    rows += [[odd, f"M{odd}", "Money market", 5]]
    csv.writer(text := io.StringIO()).writerows(rows)
    start.init(text.getvalue(), name='it\'s "mine" \\ #1.csv')
    assert "\x1b" not in start.printed + start.config.read_text()
    assert start.settings["model"] == {"kind": "history"}
    assert risk(start.tables()) == volatility(600.5, 389.5, value=1000)


def test_it_never_overwrites_an_edit(start):
    start.init(PLAIN).init(PLAIN)
    start.config.write_text(start.config.read_text() + "# mine\n")
    before = contents(start.folder)
    assert start.attempt(PLAIN).exit_code == 2
    assert contents(start.folder) == before


def test_what_is_no_table_is_refused_and_nothing_is_written(start):
    assert "HTML" in start.attempt("<!DOCTYPE html><p>Sign in").stderr
    assert "row of headers" in start.attempt("AAA,600\nBBB,400\n").stderr
    assert "no rows" in start.attempt("Ticker,Value\n").stderr
    held = ("--positions", start.folder / "holdings.csv")
    assert "--prices" in cli("init", start.config.parent, *held).stderr
    absent = ("--prices", start.folder / "absent.csv")
    assert cli("init", start.config.parent, *held, *absent).exit_code == 2
    assert not start.config.parent.exists()
