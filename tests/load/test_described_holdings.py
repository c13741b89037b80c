"""A file of holdings that is read again as `instruments`."""

import pytest

from tests.support import CONFIG, by, risk

HOLDINGS = (
    "date,portfolio,instrument,Name,Sector,value\n"
    "2026-09-30,Fund,A,Alpha,Energy,300\n"
    "2026-09-30,Fund,A,Alpine,Banks,200\n"
    "2026-09-29,Fund,B,Beta,Health,300\n"
    "2026-09-29,Fund,B,Beta,Health,100\n"
    "2026-09-30,Fund,,Deposit,Cash,100\n"
    ",Fund,Total,,,1000\n"
)


def with_instruments(project, path):
    inputs = (
        f'[inputs]\ninstruments = "{path}"\n'
        'classify_by = ["Sector"]\nriskless = ["(no id) Deposit"]'
    )
    return project.write(config=CONFIG.replace("[inputs]", inputs), positions=HOLDINGS)


def test_holdings_give_names_and_groups(project):
    tables = with_instruments(project, "positions.csv").tables()
    assert risk(tables) == pytest.approx((0.5**2 * 0.01 + 0.4**2 * 0.09) ** 0.5)
    assert by(tables["instruments"], "instrument", "name") == {
        "A": "Alpha / Alpine",
        "B": "Beta",
        "(no id) Deposit": "Deposit",
    }
    weights = by(tables["rollups"], "group", "weight", classification="Sector")
    assert weights == pytest.approx({"Unclassified": 0.5, "Health": 0.4, "Cash": 0.1})


def test_a_file_of_instruments_alone_lists_each_once(project):
    project.write(instruments="instrument,name,Sector\nA,Alpha,X\nA,Alpine,Y\n")
    said = with_instruments(project, "instruments.csv").refusal()
    assert "is a duplicate" in said
    assert "several columns" in said
