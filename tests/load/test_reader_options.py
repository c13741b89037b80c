"""The options that choose a file's rows and add to its columns."""

import pytest

from riskbudget.config.file_options import FileOptions
from riskbudget.files.sources import File
from riskbudget.load.positions import POSITIONS
from riskbudget.load.reader.read import section_titles
from tests.load.saved import (
    History,
    as_parquet,
    checked,
    holding,
    in_every_format,
    in_every_grid,
    refused,
)
from tests.support import CONFIG, VOLATILITY, by, risk, warnings_of

FUND = 'portfolio = "Fund", '
JOINED = FUND + 'columns = { instrument = ["Ticker", "Exchange"] }'


def is_sixty_forty(project):
    tables = project.tables()
    assert risk(tables) == pytest.approx(VOLATILITY)
    return warnings_of(tables)


@in_every_format
def test_an_id_from_two_columns(project, saved):
    content = "Ticker,Exchange,value\nX,Paris,600\nX,Madrid,400\nTotal,--,1000\n"
    project.write(covariance=",X Paris,X Madrid\nX Paris,.01,0\nX Madrid,0,.09\n")
    assert is_sixty_forty(holding(project, saved(content), JOINED)) == ""
    assert 'instrument from "Ticker + Exchange"' in checked(project)


def test_an_id_of_dashes_alone_is_empty():
    content = "date,T,X,price\n2026-09-30,A,,1\n2026-09-30,--,-,2\n"
    assert "line 3" in refused(content, columns={"instrument": ["T", "X"]})


MIXED = (
    "instrument,Class,Ccy,value\nA,Equity,USD,600\nC,Cash,USD,50\nB,Fund,USD,400\n"
    "D,Equity,EUR,70\n"
)
WHERE = FUND + 'where = { class = ["Equity", "Fund"], Ccy = "USD" }'


@in_every_format
@pytest.mark.parametrize("total", ["", "Total,,,1120\n", "Total,Equity,USD,1120\n"])
def test_where_keeps_rows_and_no_total_of_more(project, saved, total):
    assert is_sixty_forty(holding(project, saved(MIXED + total), WHERE)) == ""
    assert f"kept 2 of the rows, and left out {2 + bool(total)}" in checked(project)


def test_a_total_that_where_keeps_is_checked(project):
    assert not is_sixty_forty(holding(project, MIXED + "Total,Fund,USD,1000\n", WHERE))
    other = type(project)(project.folder / "other")
    wrong = holding(other, MIXED + "Total,Fund,USD,1500\n", WHERE)
    assert "the rows sum to 1,000" in wrong.refusal()


def test_a_doubtful_where_is_warned_of(project):
    options = WHERE.replace('"Fund"]', '"Fund", "Bnod"]')
    warnings = is_sixty_forty(holding(project, MIXED + "E,EQUITY,USD,1\n", options))
    assert 'no row has "Bnod"' in warnings
    assert '"EQUITY"' in warnings


def test_where_is_judged_over_all_the_files_of_an_entry():
    head = "date,instrument,field,price\n"
    one, other = head + "2026-09-30,A,bid,1\n", head + "2026-09-30,A,mid,2\n"
    read = History(one, other, where={"field": "mid"})
    assert (read.series, read.warnings) == ({"A": {"2026-09-30": 2}}, "")


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ('where = { Klass = "Equity" }', 'Did you mean "Class"'),
        ('where = { Class = "Equty" }', 'Did you mean "Equity"'),
        ('where = { Class = "Cash", Ccy = "EUR" }', "no row meets all"),
        ("where = { Class = 5 }", "expected a text or a list"),
        ("where = { Class = [] }", "expected a text or a list"),
        ('constants = { class = "Bond" }', "constants gives too"),
        ('columns = { instrument = ["Class", "Place"] }', 'no column "Place"'),
        ('columns = { value = ["value", "value"] }', "Only names can be joined"),
        ('section = "Equity"', "Remove section"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(project, options, says):
    assert says in holding(project, MIXED, FUND + options).refusal()


@in_every_format
def test_constants_complete_a_form(project, saved):
    entry = '{ path = "groups.csv", constants = { classification = "Region" } }'
    project.write(
        config=CONFIG.replace("[model]", f"classifications = {entry}\n[model]"),
        groups=saved("instrument,group\nA,East\nB,West\n"),
    )
    rollups = project.tables()["rollups"].filter(measure="volatility")
    shares = by(rollups, "group", "share", classification="Region")
    assert shares == pytest.approx({"East": 0.2, "West": 0.8})


def test_constants_may_be_dates_and_numbers(project):
    options = FUND + "constants = { date = 2026-09-30, value = 1.125 }"
    tables = holding(project, "instrument;note\nA;x\nB;y\n", options).tables()
    assert tables["portfolios"]["value"].item() == 2.25


STACKED = """Holdings

Equity,as of 2026-09-30

instrument,sector,value
C,Energy,5
D,Health,7

Fixed income,as of 2026-09-30
coupon,instrument,issuer,value
4,A,State,600
Fixed income (continued)
coupon,instrument,issuer,value
5,B,Bank,400

Fixed deposits
instrument,value
E,9

Source: the custodian
"""


@in_every_grid
def test_a_section_by_the_start_of_its_title(project, saved):
    holding(project, saved(STACKED), FUND + 'section = "Fixed"')
    assert "several sections" in project.refusal()
    holding(project, saved(STACKED), FUND + 'section = "Bonds"')
    assert 'Choose from "Equity", "Fixed income", "Fixed deposits"' in project.refusal()
    holding(project, saved(STACKED), FUND + 'section = "fixed inc"')
    assert is_sixty_forty(project) == ""
    assert 'section: "Fixed income"; left out "Equity"' in checked(project)


def test_without_section_the_first_is_read_with_a_warning(project):
    content = "One\ninstrument,value\nA,6\nB,4\n\nTwo\ninstrument,value\nA,1\n"
    warnings = is_sixty_forty(holding(project, content, 'portfolio = "Fund"'))
    assert "lines 7 to 8" in warnings
    assert "section =" in warnings


TAGGED = """Account,Header,Field,Text
Account,Data,Name,Synthetic
Holdings,Header,Symbol,Quantity,Value
Holdings,Data,A,10,600
Holdings,Total,,,600
Holdings,Header,Value,Coupon,Symbol
Holdings,Data,400,4,B
Holdings,SubTotal,400,,B
Holdings,Notes,Values are indicative
Listings,Header,Symbol,Exchange
Listings,Data,A,Paris
"""
SYMBOL = FUND + 'columns = { instrument = "Symbol" }'
TRADES = "Trades,Header,Symbol,Value\nTrades,Data,A,5\n"


@in_every_grid
def test_the_one_tagged_section_with_the_columns(project, saved):
    holding(project, saved(TAGGED + TRADES), SYMBOL)
    assert 'section = "Holdings"' in project.refusal()
    holding(project, saved(TAGGED.replace(",,,600", ",,,900")), SYMBOL)
    assert "line 5: the total value is 900" in project.refusal()
    assert is_sixty_forty(holding(project, saved(TAGGED), SYMBOL)) == ""
    holding(project, saved(TAGGED + TRADES), SYMBOL + ', section = "Hold"')
    assert is_sixty_forty(project) == ""


def test_a_tagged_history():
    content = (
        "Info,Header,Field\nInfo,Data,x\nPrices,Header,Date,A\n"
        "Prices,Data,2026-09-30,5\nPrices,Total,,5\nEnd of the statement\n"
    )
    read = History(content)
    assert read.series == {"A": {"2026-09-30": 5}}
    assert "line 6" in read.warnings
    assert "line 7: expected" in refused(content + "Prices,Dta,2026-10-01,6\n")


@pytest.mark.parametrize(
    ("content", "titles"),
    [
        (STACKED.encode(), ["Equity", "Fixed income", "Fixed deposits"]),
        (TAGGED.encode(), ["Account", "Holdings", "Listings"]),
        (b"Holdings\n\n" + MIXED.encode(), []),
        (as_parquet(MIXED), []),
    ],
    ids=["stacked", "tagged", "one table", "parquet"],
)
def test_the_titles_of_a_file(content, titles):
    file = File("f", content)
    assert section_titles(file, POSITIONS, FileOptions(path="f")) == titles
