"""What hands and exports add to a file: stray space, separators, units and cells."""

import io
import re
import zipfile

import openpyxl
import pytest

import riskbudget
from riskbudget.config.file_options import FileOptions
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.files import limits
from riskbudget.files.sources import File
from riskbudget.files.spelling import clean_name
from riskbudget.load.reader import workbook
from riskbudget.load.reader.read import read_table
from riskbudget.load.trades import read_trades
from tests.load.saved import (
    PRICES,
    History,
    as_parquet,
    as_workbook,
    checked,
    holding,
    in_every_format,
)
from tests.support import (
    CONFIG,
    POSITIONS,
    VOLATILITY,
    by,
    dense,
    positions,
    refusal,
    risk,
    warnings_of,
)

SPELLINGS = [
    "Caf\xe9\xa0Fund",
    "Caf\xe9  Fund",
    "Caf\xe9\tFund",
    "Caf\xe9\nFund",
    "Cafe\u0301 Fund",
    "\ufeffCaf\xe9\u200d \u200bFund\u200e",
]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_one_spelling(spelling):
    assert clean_name(spelling) == "Caf\xe9 Fund"


@pytest.mark.parametrize("name", ["Aa", "x²", "ＡＢ", "می\u200cرود"])
def test_what_can_be_seen_is_kept(name):
    assert clean_name(name) == name


@in_every_format
@pytest.mark.parametrize("odd", SPELLINGS)
def test_names_that_differ_in_white_space_are_one(project, saved, odd):
    plain = "Caf\xe9 Fund"
    held = f'portfolio,instrument,value\n{plain},"{odd} A",6\n"{odd}",B,4\n'
    covariance = f'id,"{odd} A",B\n{plain} A,0.01,0\nB,0,0.09\n'
    project.write(positions=saved(held), covariance=saved(covariance))
    assert risk(project.tables(), portfolio=plain) == pytest.approx(VOLATILITY)


def test_check_says_that_names_were_joined(project):
    project.write(
        positions=POSITIONS.replace("Fund", "My\xa0Fund", 1).replace("\nF", "\nMy F")
    )
    assert r'joined with their plain spelling: "My\xa0Fund"' in checked(project)


def test_names_in_the_config():
    held = positions(**{"My Fund": {"A 1": 0.6, "B": 0.4}}).rename({"weight": "a b"})
    entry = {
        "path": held,
        "columns": {"weight": "a\xa0b"},
        "where": {"portfolio": "My\tFund"},
    }
    config = dense(
        ["A 1", "B"],
        [[0.01, 0], [0, 0.09]],
        entry,
        budgets=[{"portfolio": "My  F*", "limit": 0.1}],
        scenarios=[{"name": "Fall", "shocks": {"A\xa01": -0.1}}],
    )
    tables = riskbudget.analyse(config)
    assert by(tables["budgets"], "portfolio", "status") == {"My Fund": "breach"}
    config["scenarios"][0]["shocks"]["A 1"] = -0.2
    assert '"A 1" is given twice' in refusal(config)


def test_a_path_keeps_its_spaces(project):
    config = CONFIG.replace("positions.csv", "a  b.csv")
    project.write(config=config, positions="", **{"a  b": POSITIONS})
    assert risk(project.tables()) == pytest.approx(VOLATILITY)


def test_names_in_trades(tmp_path):
    (tmp_path / "t.csv").write_text("instrument,value\nA\xa01,5\nA  1,2\n", "utf-8")
    assert read_trades(tmp_path / "t.csv").sizes == {"A 1": 7}


HEAD = "portfolio,instrument,value"


@pytest.mark.parametrize(
    "content",
    [
        f"{HEAD}\nFund,A,600,\nFund,B,400\n",
        f"{HEAD}\nFund,A,600\nFund,B,400,,\n",
        f"{HEAD},\nFund,A,600\nFund,B,400,\n",
        f"{HEAD},type\nFund,A,300,Cash,\nFund,A,300,Cash,\nFund,B,400,\n",
        f"{HEAD},cost\nFund,A,600,500,\nFund,B,400,390\n",
        f"{HEAD}\nFund,A,600,\nFund,B,400\n".replace(",", ";"),
        f'{HEAD}\nFund,A,600\nFund,B,400\n=" "\n',
    ],
)
def test_a_closing_separator_changes_nothing(project, content):
    tables = project.write(positions=content).tables()
    assert (risk(tables), warnings_of(tables)) == (pytest.approx(VOLATILITY), "")


@pytest.mark.parametrize(
    "content",
    [
        f"{HEAD},note\nFund,A,1,600,\nFund,A,2,600,\nFund,B,400,\n",
        f"{HEAD},note\nFund,A,1,600,\nFund,B,400,new\n",
        f"{HEAD},note\nFund,A,600,5,\nFund,A,300,25,\nFund,B,400,\n",
        f"{HEAD},cost\nFund,A,1,600,\nFund,B,400,39\n",
        f"{HEAD},cost\nFund,A,1,600,\nFund,B,400,390\nFund,B,5,\n",
        f"{HEAD},\nFund,A,1,600\nFund,B,400,\n",
        "portfolio,instrument,name,units,value,note\n"
        "Fund,A,Alpha, Inc,10,600,\nFund,B,Beta,5,400,x\n",
        f"{HEAD},name,sector,note\nFund,A,6,Alpha, Inc,Oil,\nFund,B,4,Beta,Gas,\n",
    ],
)
def test_a_slipped_cell_is_still_refused(project, content):
    assert "line 2: has" in project.write(positions=content).refusal()


@in_every_format
@pytest.mark.parametrize(
    ("content", "says"),
    [
        (f"{HEAD}\n,,USD m\nFund,A,6\nFund,B,4\n", "thousands are not applied"),
        ("portfolio,instrument,weight\n,,%\nFund,A,60\nFund,B,40\n", "divided by 100"),
        (
            f"date,{HEAD}\n2026-09-30,Fund,A,6\n2026-09-30,Fund,B,4\nAverage,,,5\n",
            '"Average"',
        ),
    ],
)
def test_units_and_statistics_among_positions(project, saved, content, says):
    tables = project.write(positions=saved(content)).tables()
    assert risk(tables) == pytest.approx(VOLATILITY)
    assert says in warnings_of(tables)


def test_units_under_the_header_of_a_matrix(project):
    tables = project.write(covariance="id,A,B\n,%,%\nA,1,0\nB,0,9\n").tables()
    assert risk(tables) == pytest.approx(VOLATILITY)


def test_cash_with_no_value_is_no_row_of_units(project):
    holding(project, "instrument,value\nUSD,\nA,600\n", 'portfolio = "Fund"')
    assert 'line 2, column "value"' in project.refusal()


@pytest.mark.parametrize(
    ("option", "says"),
    [
        ("log = true", "log applies to returns and factor_returns alone"),
        ("jumps = true", "jumps applies to prices alone"),
        ('exclude = ["A"]', "choose rows with where"),
        ('timezone = "UTC"', "no column of dates"),
        ('timezone = "Europe"', "unknown time zone"),
        ('timezone = "Mars/Olympus"', "unknown time zone"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(project, option, says):
    assert says in holding(project, POSITIONS, option).refusal()


def rewritten(content, pattern, replacement):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(stream, "w") as new,
    ):
        for name in old.namelist():
            part = old.read(name)
            is_sheet = "worksheets/" in name
            new.writestr(name, re.sub(pattern, replacement, part) if is_sheet else part)
    return stream.getvalue()


@pytest.mark.parametrize("unwanted", [b"nothing", rb' r="\w+"'])
def test_a_large_sheet_is_refused_unparsed(project, monkeypatch, unwanted):
    project.write(positions=rewritten(as_workbook(POSITIONS), unwanted, b""))
    with monkeypatch.context() as patch:
        patch.setattr(limits, "SHEET_CELLS", 8)
        patch.delattr(workbook, "_xlsx_sheets")
        assert "limit of 8 cells in a sheet" in project.refusal()
    monkeypatch.setattr(limits, "SHEET_CELLS", 9)
    assert risk(project.tables()) == pytest.approx(VOLATILITY)


@pytest.mark.parametrize("stated", [b"A1:A1", b"A1:XFD1048576"])
def test_a_far_cell_and_a_wrong_dimension_do_no_harm(project, stated):
    book, stream = (
        openpyxl.load_workbook(io.BytesIO(as_workbook(POSITIONS))),
        io.BytesIO(),
    )
    book.active["XFD50000"] = "x"
    book.save(stream)
    content = rewritten(stream.getvalue(), rb'(?<=dimension ref=")[^"]*', stated)
    assert risk(project.write(positions=content).tables()) == pytest.approx(VOLATILITY)


@pytest.mark.parametrize("limit", ["COLUMNS", "CELLS", "PARQUET_BYTES"])
def test_parquet_is_not_told_to_be_parquet(project, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    message = project.write(positions=as_parquet(POSITIONS)).refusal()
    assert "positions.csv: is over the limit" in message
    assert "Parquet" not in message


@in_every_format
def test_columns_are_found_among_thousands(saved):
    names = [f"X{number}" for number in range(2500)]
    figures = [str(number + 0.5) for number in range(2500)]
    content = f"{','.join(names)},Date,Note\n{','.join(figures)},2026-09-30,a lot\n"
    series = History(saved(content), needed={"X0", "X2499"}).series
    assert series["X1700"] == {"2026-09-30": 1700.5}
    table = read_table(
        File("f", saved(content)), PRICES, FileOptions(path="f"), Diagnostics()
    )
    table = table.with_cells(7, table.text(2501))
    assert table.positions_matching("lot$") == [7, 2501]
