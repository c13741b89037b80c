"""What the rows of a file of holdings mean: totals, lots, names, dates and case."""

import datetime as dt
import io
import json

import openpyxl
import polars as pl
import pytest

from riskbudget import analyse
from riskbudget.domain.classification import other_spellings
from riskbudget.load.position_checks import _is_named_for
from tests.support import (
    CONFIG,
    VOLATILITY,
    by,
    cli,
    dense,
    positions,
    refusal,
    risk,
    warnings_of,
)

HEAD = "portfolio,instrument,value\n"
NAMED = "portfolio,instrument,Description,value\n"
HELD = "Fund,A,Alpha,600\nFund,B,Beta,400\n"
DATED = "date,portfolio,instrument,value\n"
VARIANCES = [[0.01, 0], [0, 0.09]]


def volatility(a, b, value):
    return (a**2 * 0.01 + b**2 * 0.09) ** 0.5 / value


def configured(project, inputs="", entry="", more="", config=CONFIG):
    line = f'positions = {{ path = "positions.csv"{entry} }}\n{inputs}'
    return project.write(
        config=config.replace('positions = "positions.csv"', line) + more
    )


def as_workbook(text):
    book = openpyxl.Workbook()
    frame = pl.read_csv(io.StringIO(text), try_parse_dates=True)
    for row in [frame.columns, *frame.rows()]:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def as_parquet(text):
    pl.read_csv(io.StringIO(text), try_parse_dates=True).write_parquet(
        saved := io.BytesIO()
    )
    return saved.getvalue()


every_format = pytest.mark.parametrize("saved", [str, as_workbook, as_parquet])


def value_of(tables, portfolio="Fund"):
    return by(tables["portfolios"], "portfolio", "value")[portfolio]


def warned(tables):
    return set(tables["warnings"]["portfolio"]) if "warnings" in tables else set()


# Totals.

TOTALS = [
    "Fund,Gesamtsumme,,{}",
    "Fund,Total général,--,{}",
    "Fund,Summa,,{}",
    "Fund,合計,,{}",
    "Fund,Итого:,,{}",
    "Fund,Account Total,--,{}",
    "Fund,Total net assets,,{}",
    "Fund,--,Total,{}",
    "Fund,,Total Equities,{}",
    "Fund,-,Net assets,{}",
    "Totaal,---,---,{}",
]


@pytest.mark.parametrize("total", TOTALS)
@pytest.mark.parametrize("is_first", [False, True])
def test_a_total_by_any_usual_name_is_checked(project, total, is_first):
    def with_total(figure):
        rows = [HELD, total.format(figure) + "\n"]
        return project.write(positions=NAMED + "".join(rows[:: -1 if is_first else 1]))

    configured(project, "max_uncovered = 0.9")
    assert "is 1,500, but the rows sum to 1,000" in with_total(1500).refusal()
    tables = with_total(1000).tables()
    assert (risk(tables), value_of(tables)) == pytest.approx((VOLATILITY, 1000))


def test_a_total_on_the_first_row_is_not_the_last_portfolios(project):
    rows = "Fund,A,600\nFund,B,400\nOther,A,70\n"
    assert (
        value_of(project.write(positions=HEAD + ",Total,1000\n" + rows).tables())
        == 1000
    )


def test_a_first_total_that_only_the_last_portfolio_has_is_refused(project):
    rows = ",Total,70\nFund,A,600\nFund,B,400\nOther,A,70\n"
    assert "the total value is 70" in project.write(positions=HEAD + rows).refusal()


def test_subtotals_may_stand_above_their_rows(project):
    rows = "Fund,Subtotal,600\nFund,A,600\nFund,Subtotal,400\nFund,B,400\n"
    assert value_of(project.write(positions=HEAD + rows).tables()) == 1000


@every_format
def test_an_undated_total_is_of_the_rows_above(project, saved):
    rows = "2026-09-30,Fund,A,600\n2026-09-30,Fund,B,400\n,Fund,Summe,1000\n"
    assert value_of(project.write(positions=saved(DATED + rows)).tables()) == 1000


@pytest.mark.parametrize(
    ("ticker", "name"), [("NAV", ""), ("SUM", "Summit Rock"), ("Total Portfolio", "")]
)
def test_an_instrument_may_have_a_totals_word(project, ticker, name):
    project.write(
        positions=f"{NAMED}Fund,A,Alpha,600\nFund,{ticker},{name},400\n",
        covariance=f",A,{ticker}\nA,.01,0\n{ticker},0,.09\n",
    )
    tables = project.tables()
    assert (risk(tables), warnings_of(tables)) == (pytest.approx(VOLATILITY), "")


# Rows with no id.


@every_format
@pytest.mark.parametrize("cell", ["", "--", "—"])
@pytest.mark.parametrize("name", ["Treasury fund", "Total Bond Market Fund"])
def test_a_holding_with_no_id_is_uncovered(project, saved, cell, name):
    rows = f"{HELD}Fund,{cell},{name},50\nFund,Total,,1050\n"
    project.write(positions=saved(NAMED + rows))
    assert f'"(no id) {name}"' in project.refusal()
    assert "4.76%" in configured(project, "max_uncovered = 0.04").refusal()
    tables = configured(project, "max_uncovered = 0.05").tables()
    assert risk(tables) == pytest.approx(volatility(600, 400, 1050))
    assert value_of(tables) == 1050
    assert name in warnings_of(tables)


def test_such_a_holding_can_be_riskless_or_have_a_proxy(project):
    project.write(
        positions=f"{NAMED}{HELD}Fund,,Cash,50\nFund,-,Beta placing,200\n",
        proxies="instrument,proxy\n(no id) Beta placing,B\n",
    )
    configured(project, 'riskless = ["(no id) Cash"]\nproxies = "proxies.csv"')
    assert risk(project.tables()) == pytest.approx(volatility(600, 600, 1250))


def test_a_long_and_a_short_with_no_id_do_not_cancel(project):
    project.write(positions=f"{NAMED}{HELD}Fund,,Swap,500\nFund,,Swap,-500\n")
    assert "50.00%" in configured(project, "max_uncovered = 0.1").refusal()


def test_a_row_with_neither_id_nor_name(project):
    project.write(positions=HEAD + "Fund,A,600\nFund,B,400\nFund,,1000\n")
    assert "may be a total" in configured(project, "max_uncovered = 0.9").refusal()
    project.write(positions=HEAD + "Fund,A,600\nFund,B,400\nFund,,50\n")
    assert risk(project.tables()) == pytest.approx(volatility(600, 400, 1050))


def test_a_portfolio_may_have_total_in_its_name(project):
    rows = "Total Equity,A,Alpha,600\nTotal Equity,,Cash,400\n"
    configured(project.write(positions=NAMED + rows), 'riskless = ["(no id) Cash"]')
    assert risk(project.tables()) == pytest.approx(0.06)


# Ids that are shared.

SHARED = (
    "portfolio,instrument,Name,Sector,value\n"
    "Fund,A,Alpha,Energy,60\nFund,A,Alpine,Energy,40\n"
    "Fund,B,Beta,Health,500\nFund,B,Bravo,Banks,400\n"
    "Other,A,Alpha Inc.,Energy,1\nOther,A,ALPHA INC,Energy,1\n"
)


@every_format
def test_rows_that_share_an_id_are_named_largest_first(project, saved):
    tables = project.write(positions=saved(SHARED)).tables()
    assert risk(tables, portfolio="Fund") == pytest.approx(volatility(100, 900, 1000))
    assert '"B" ("Beta", "Bravo"), "A" ("Alpha", "Alpine")' in warnings_of(tables)
    assert warned(tables) == {"Fund"}


def test_a_shared_id_in_two_groups_is_in_neither(project):
    configured(project.write(positions=SHARED), 'classify_by = ["Sector"]')
    rollups = project.tables()["rollups"].filter(
        portfolio="Fund", measure="volatility", classification="Sector"
    )
    assert by(rollups, "group", "weight") == pytest.approx(
        {"Energy": 0.1, "Unclassified": 0.9}
    )


def test_one_holding_in_two_groups_is_refused(project):
    project.write(positions=SHARED.replace("Bravo", "Beta"))
    said = configured(project, 'classify_by = ["Sector"]').refusal()
    assert "one group for each instrument" in said


# Values that are missing.


@pytest.mark.parametrize(("marker", "cell"), [('"---"', "---"), ("-999", "-999.0")])
def test_a_value_that_missing_names_leaves_its_row_out(project, marker, cell):
    rows = f"Fund,A,600\nFund,B,400\nFund,C,{cell}\nOther,A,1\n"
    configured(project.write(positions=HEAD + rows), entry=f", missing = [{marker}]")
    tables = project.tables()
    assert risk(tables, portfolio="Fund") == pytest.approx(VOLATILITY)
    assert '"C" in "Fund" as missing' in warnings_of(tables)
    assert warned(tables) == {"Fund"}


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ("Fund,C,n/a", "expected a number"),
        ("Fund,C,", "expected a number"),
        ("Other,A,---", 'every value of "Other"'),
    ],
)
def test_no_other_missing_value_does(project, row, says):
    project.write(positions=f"{HEAD}Fund,A,600\n{row}\n")
    assert says in configured(project, entry=', missing = ["---"]').refusal()


# The dates of quotes.

QUOTED = DATED + (
    "2026-09-30,Fund,A,600\n2026-09-28,Fund,B,400\n"
    "2026-09-29,Index,A,1\n2026-09-30,Other,B,1\n"
)
NO_AS_OF = CONFIG.replace("as_of = 2026-09-30", "")


@every_format
@pytest.mark.parametrize("config", [CONFIG, NO_AS_OF])
def test_the_dates_of_quotes_make_one_snapshot(project, saved, config):
    tables = project.write(positions=saved(QUOTED), config=config).tables()
    assert risk(tables, portfolio="Fund") == pytest.approx(VOLATILITY)
    assert risk(tables, portfolio="Index") == pytest.approx(0.1)
    assert '"B" of "Fund" dated 2026-09-28' in warnings_of(tables)
    assert warned(tables) == {"Fund", "Index"}


def test_the_date_of_a_quote_is_no_date_to_run(project):
    project.write(positions=QUOTED, config=CONFIG.replace("09-30", "09-28"))
    assert "a snapshot of 2026-09-30" in project.refusal()


def test_an_old_quote_keeps_its_group(project):
    rows = "2026-09-30,Fund,A,600,Energy\n2026-09-29,Fund,B,400,Health\n"
    project.write(positions=DATED.replace("\n", ",Sector\n") + rows)
    rollups = configured(project, 'classify_by = ["Sector"]').tables()["rollups"]
    weights = by(
        rollups, "group", "weight", measure="volatility", classification="Sector"
    )
    assert weights == pytest.approx({"Energy": 0.6, "Health": 0.4})


def in_folder(project, **files):
    (project.folder / "held").mkdir()
    for name, rows in files.items():
        (project.folder / "held" / f"{name}.csv").write_text(DATED + rows)
    return project.write(config=NO_AS_OF.replace("positions.csv", "held"))


def test_each_file_of_quotes_is_a_night_of_its_own(project):
    in_folder(
        project,
        d20260929="2026-09-29,Fund,A,500\n2026-09-28,Fund,B,300\n",
        d20260930="2026-09-30,Fund,A,600\n2026-09-29,Fund,B,400\n",
    )
    span = ("--from", "2026-09-01", "--to", "2026-09-30", "--formats", "none")
    assert cli("backfill", project.config, *span).exit_code == 0
    values = {
        folder.name: pl.read_parquet(folder / "tables/portfolios.parquet")["value"][0]
        for folder in project.output.glob("2026-*")
    }
    assert values == {"2026-09-29": 800, "2026-09-30": 1000}


def test_two_files_of_quotes_may_be_one_snapshot(project):
    in_folder(
        project,
        one="2026-09-29,Fund,A,500\n2026-09-28,Fund,B,400\n",
        two="2026-09-30,Other,A,1\n",
    )
    assert value_of(project.tables()) == 900


@pytest.mark.parametrize(
    ("date", "value", "says"),
    [("09-29", 1000, "dates of the quotes"), ("06-30", 600, '"Funds") has no rows')],
)
def test_the_sections_of_a_file_are_dated_together(project, date, value, says):
    shares = f"Shares\n{DATED}2026-09-30,Fund,A,600\n"
    funds = f"Funds\n{DATED}2026-{date},Fund,B,400\n"
    entries = [
        f'{{path="positions.csv", section="{each}"}}' for each in ("Shares", "Funds")
    ]
    config = CONFIG.replace('"positions.csv"', f"[{', '.join(entries)}]")
    tables = project.write(positions=f"{shares}\n{funds}", config=config).tables()
    assert value_of(tables) == value
    assert says in warnings_of(tables)


def test_an_old_quote_keeps_its_group_in_classifications(project):
    rows = "2026-09-30,Fund,A,600,Kind,One\n2026-09-29,Fund,B,400,Kind,Two\n"
    project.write(positions=DATED.replace("\n", ",classification,group\n") + rows)
    tables = configured(project, 'classifications = "positions.csv"').tables()
    chosen = {"measure": "volatility", "classification": "Kind"}
    weights = by(tables["rollups"], "group", "weight", **chosen)
    assert weights == pytest.approx({"One": 0.6, "Two": 0.4})


def test_a_history_that_keeps_few_holdings_may_be_quotes(project):
    rows = "2026-09-29,Fund,A,1\n2026-09-29,Fund,B,1\n2026-09-29,Fund,C,1\n"
    tables = project.write(positions=DATED + rows + "2026-09-30,Fund,A,1\n").tables()
    assert '"B", "C" of "Fund" only on the days just before' in warnings_of(tables)


def test_quotes_beside_a_benchmarks_history_are_named(project):
    rows = "2026-09-29,Index,A,1\n2026-09-30,Index,A,1\n"
    rows += "2026-09-30,Fund,A,600\n2026-09-29,Fund,B,400\n"
    tables = project.write(positions=DATED + rows).tables()
    assert '"B" of "Fund" only on the days just before' in warnings_of(tables)
    assert warned(tables) == {"Fund"}


def test_the_parts_of_a_history_are_not_quotes(project):
    in_folder(
        project,
        one="2026-09-29,Fund,A,500\n2026-09-30,Fund,B,400\n",
        two="2026-09-30,Fund,A,600\n2026-09-29,Fund,B,300\n",
    )
    assert value_of(project.tables()) == 1000


def test_check_counts_the_other_rows_of_a_history(project):
    rows = "2026-09-29,Fund,A,1\n2026-09-29,Fund,B,1\n2026-09-30,Fund,A,1\n"
    shown = cli("check", project.write(positions=DATED + rows).config).stdout
    assert "2 of 3 rows, left out" in shown
    assert "0 warnings" in shown


@pytest.mark.parametrize(("old", "value"), [("C", 1001), ("CD", 600)])
def test_one_old_quote_is_held_but_many_are_a_history(project, old, value):
    rows = "2026-09-30,Fund,A,600\n2026-09-29,Fund,B,400\n"
    rows += "".join(f"2026-06-30,Fund,{each},1\n" for each in old)
    project.write(positions=DATED + rows)
    tables = configured(project, 'riskless = ["C", "D"]').tables()
    assert value_of(tables) == value
    assert "dated 2026-06-30 to 2026-09-29" in warnings_of(tables)


def test_dates_far_apart_are_a_history_but_never_in_silence(project):
    rows = "2026-09-30,Fund,A,600\n2026-06-30,Fund,B,400\n"
    tables = project.write(positions=DATED + rows).tables()
    assert value_of(tables) == 600
    assert "Only the rows dated 2026-09-30 count" in warnings_of(tables)


@pytest.mark.parametrize(
    ("name", "previous", "is_named"),
    [
        ("held/fund-09.csv", "2026-09-29", False),
        ("held/account-410932.csv", "2026-09-29", False),
        ("2026-09/growth.csv", "2026-09-29", False),
        ("held/fund-08.csv", "2026-08-31", False),
        ("held/augury.csv", "2026-08-31", False),
        ("held/20260929.csv", "2026-09-29", True),
        ("held/202609291830.csv", "2026-09-29", True),
        ("held/29.09.26.csv", "2026-09-29", True),
        ("year=2026/month=9/day=29/a.csv", "2026-09-29", True),
        ("held/2026-08.csv", "2026-08-31", True),
        ("held/August.csv", "2026-08-31", True),
        ("held/2026Q2.csv", "2026-06-30", True),
    ],
)
def test_only_a_date_in_its_name_excuses_an_old_file(name, previous, is_named):
    as_of = dt.date(2026, 9, 30)
    assert _is_named_for(name, dt.date.fromisoformat(previous), as_of) == is_named


def test_a_file_that_is_left_behind_is_warned_of(project):
    in_folder(
        project,
        account0912="2026-09-29,Fund,B,400\n",
        account1000="2026-09-29,Fund,A,500\n2026-09-30,Fund,A,600\n",
    )
    assert "account0912.csv has no rows dated" in warnings_of(project.tables())


# Summaries and lots.

LEVELS = "portfolio,instrument,value,Level\n"
LOTS = "Fund,A,600,{0}\nFund,A,250,{1}\nFund,A,350,{1}\nFund,B,400,{0}\n"


@every_format
@pytest.mark.parametrize(
    "words",
    [
        ("SUMMARY", "LOT"),
        ("Position", "Tax lot"),
        ("Total", "Detail"),
        ("SYMBOL_SUMMARY", "Lot 1 of 2"),
        ("Position total", "Individual lot"),
        ("Header", "Detail"),
        ("Position", "Tax Lots"),
        ("Total:", "Lot"),
        ("Stock", "Lot A"),
        ("Security Level Summary", "Tax Lot Level Detail"),
        ("Summary", "Line item"),
        ("Parent", "Child"),
        ("Total", "5 Jan 2024"),
        ("Summary", ""),
        ("", "Lot"),
    ],
)
def test_a_summary_and_its_lots_count_once(project, saved, words):
    rows = LOTS.format(*words) + "Fund,Total,1000,\n"
    tables = project.write(positions=saved(LEVELS + rows)).tables()
    assert (risk(tables), value_of(tables)) == pytest.approx((VOLATILITY, 1000))
    assert "counted once" in warnings_of(tables)


@pytest.mark.parametrize(
    "rows",
    [
        "Fund,A,600,Summary\n,,250,Lot\n,,350,Lot\nFund,B,400,Summary\n",
        "Fund,A,250,Lot\nFund,B,400,Lot\nFund,A,600,Summary\nFund,A,350,Lot\n",
        "Fund,A,,Summary\nFund,A,600,Lot\nFund,B,400,Summary\n",
        "Fund,A,300,Lot\nFund,A,300,Lot\nFund,B,400,Lot\n",
        "Fund,A,300,Long\nFund,A,300,Long\nFund,B,400,Long\n",
    ],
)
def test_lots_however_they_stand(project, rows):
    tables = project.write(positions=LEVELS + rows).tables()
    assert (risk(tables), value_of(tables)) == pytest.approx((VOLATILITY, 1000))


@pytest.mark.parametrize(
    ("rows", "says"),
    [
        ("Fund,A,600,Summary\nFund,A,250,Lot\n", "is 600, but its lots sum to 250"),
        ("Fund,A,600,\nFund,A,250,Lot\n", "is 600, but its lots sum to 250"),
        ("Fund,A,600,Summary\nFund,A,250,\n", "is 600, but its lots sum to 250"),
        ("Fund,A,6,\nFund,A,2,Lot\nFund,B,4,\nFund,B,4,Lot\n", "lots sum to 2"),
        ("Fund,A,600,Summary\nFund,B,600,Detail\n", "so both would count"),
    ],
)
def test_lots_that_are_not_their_summarys_are_refused(project, rows, says):
    assert says in project.write(positions=LEVELS + rows).refusal()


@pytest.mark.parametrize(
    ("header", "one", "other"),
    [
        ("Owner", "Parent", "Child"),
        ("Unit", "Lots", ""),
        ("Plan", "Consolidated", ""),
        ("Note", "Lot 2", ""),
        ("Mandate", "US Aggregate", "Core"),
        ("Size", "Odd lot", "Position"),
        ("Source", "Account Summary", "Manual"),
    ],
)
def test_words_that_mark_no_lots(project, header, one, other):
    rows = f"Fund,A,300,{one}\nFund,A,300,{other}\nFund,B,400,{other}\n"
    project.write(positions=LEVELS.replace("Level", header) + rows)
    assert value_of(project.tables()) == 1000


@pytest.mark.parametrize(
    ("more", "is_warned"), [("Fund,B,400\n", True), ("Fund,B,300\nFund,B,100\n", False)]
)
def test_an_unmarked_row_that_equals_its_lots_is_summed(project, more, is_warned):
    rows = "Fund,A,300\nFund,A,100\nFund,A,200\n" + more
    tables = project.write(positions=HEAD + rows).tables()
    assert value_of(tables) == 1000
    assert ("Fund" in warned(tables)) == is_warned


@pytest.mark.parametrize(
    ("header", "rows", "value"),
    [
        ("Type", "Fund,A,600,Total\nFund,A,590,\nFund,B,400,\n", 1590),
        (
            "Record Type",
            "Fund,A,590,Detail\nFund,A,10,Accrual\nFund,B,400,Detail\n",
            1000,
        ),
        ("Line", "Fund,A,300,Lot 1\nFund,A,300,DRIP\nFund,B,400,Lot 1\n", 1000),
    ],
)
def test_marks_that_the_figures_do_not_bear_out_are_named(project, header, rows, value):
    tables = project.write(positions=LEVELS.replace("Level", header) + rows).tables()
    assert value_of(tables) == value
    assert f'"{header}" has a word for a summary or a lot' in warnings_of(tables)


def test_lots_may_be_marked_in_a_column_of_names(project):
    rows = LOTS.format("Alpha plc", "Lot 1")
    rows += "".join(
        f"Other,A,1,Name {letter}\n" for letter in "abcdefghijklmnopqrstuvw"
    )
    project.write(positions=LEVELS.replace("Level", "Text") + rows)
    assert value_of(project.tables()) == 1000


def test_a_spreadsheets_subtotal_under_each_id(project):
    rows = "Fund,A,250\nFund,A,350\nFund,A Total,600\nFund,B,400\nFund,B Total,400\n"
    tables = project.write(positions=HEAD + rows + "Fund,Grand Total,1000\n").tables()
    assert (risk(tables), value_of(tables)) == pytest.approx((VOLATILITY, 1000))


def test_a_negative_quantity_beside_a_positive_value_is_named(project):
    rows = "portfolio,instrument,Quantity,value\nFund,A,5,600\nFund,B,-2,400\n"
    warnings = warnings_of(project.write(positions=rows).tables())
    assert 'line 3: "Quantity" shows shorts' in warnings


def test_a_second_table_with_a_wordy_header_is_left_out(project):
    trades = "\nAccount Name,Ticker Symbol,Net Amount\nFund,A,100\n"
    tables = project.write(
        positions=HEAD + "Fund,A,600\nFund,B,400\n" + trades
    ).tables()
    assert value_of(tables) == 1000
    assert "lines 5" in warnings_of(tables)


def test_trades_have_totals_and_lots_too(project):
    def what_if(rows):
        project.write(trades="instrument,weight,Level\n" + rows)
        trades = ("--trades", project.folder / "trades.csv", "--json")
        return cli("what-if", project.config, "--portfolio", "Fund", *trades)

    plain = "A,0.1,Summary\nB,-0.1,Summary\n"
    with_lots = what_if(plain + "A,0.04,Lot\nA,0.06,Lot\nTotal,0,\n")
    assert json.loads(with_lots.stdout) == json.loads(what_if(plain).stdout)
    assert str(volatility(0.7, 0.3, 1))[:8] in with_lots.stdout
    assert "rows sum to 0" in what_if(plain + "Total,0.5,\n").stderr
    assert 'found "--"' in what_if(plain + "--,0.5,\n").stderr


# Letter case, and empty groups.


def groups(*rows):
    columns = ["instrument", "group", "weight"]
    frame = pl.DataFrame(rows, schema=columns, orient="row")
    return {"classifications": frame.with_columns(classification=pl.lit("Sector"))}


def statuses(tables):
    return dict(tables["budgets"].select("limit", "status").rows())


def test_groups_in_two_cases_stay_two_and_are_never_ok():
    held = positions(Fund={"A": 0.6, "B": 0.4}, Other={"C": 1})
    inputs = groups(("A", "Energy", 1), ("B", "ENERGY", 1), ("C", "Banks", 1))
    on = {"portfolio": "Fund", "classification": "Sector", "basis": "share"}
    budgets = [
        on | {"group": "Energy", "limit": 0.5},
        on | {"group": "ENERGY", "limit": 0.6},
        on | {"group": "Banks", "limit": 0.1},
    ]
    variances = [[0.01, 0, 0], [0, 0.09, 0], [0, 0, 0.04]]
    tables = analyse(dense("ABC", variances, held, inputs, budgets=budgets))
    assert statuses(tables) == {0.5: "warning", 0.6: "breach", 0.1: "ok"}
    share = 0.6**2 * 0.01 / VOLATILITY**2
    assert by(tables["budgets"], "group", "actual")["Energy"] == pytest.approx(share)
    assert 'In "Sector", the groups "ENERGY", "Energy" differ' in warnings_of(tables)
    assert warned(tables) == {"Fund"}


def test_full_width_letters_are_told_as_letter_case_is():
    wide = "\uff2f\uff49\uff4c"
    assert other_spellings(["Oil", wide, "Gas"]) == {"Oil": (wide,), wide: ("Oil",)}


def test_a_column_of_groups_in_two_cases():
    held = positions(Fund={"A": 0.6, "B": 0.4}).with_columns(
        Rating=pl.Series(["Aa", "AA"])
    )
    tables = analyse(dense("AB", VARIANCES, held, {"classify_by": ["Rating"]}))
    assert '"AA", "Aa" differ only in letter case' in warnings_of(tables)


def test_portfolios_in_two_cases_stay_two_and_are_never_ok():
    held = positions("value", Fund={"A": 6}, FUND={"B": 4}, Other={"A": 1})
    limits = {"Fund": 0.2, "FUND": 0.25, "Other": 0.3}
    budgets = [{"portfolio": name, "limit": limit} for name, limit in limits.items()]
    tables = analyse(dense("AB", VARIANCES, held, budgets=budgets))
    assert statuses(tables) == {0.2: "warning", 0.25: "breach", 0.3: "ok"}
    assert '"FUND", "Fund" differ only in letter case' in warnings_of(tables)
    assert warned(tables) == {"Fund", "FUND"}


def test_portfolios_in_two_cases_have_a_report_each(project):
    folder = project.write(positions=HEAD + "Fund,A,6\nFUND,B,4\n").run(formats="html")
    names = {path.name.casefold() for path in folder.glob("fund*.html")}
    assert len(names) == 2


def test_factor_types_in_two_cases(world):
    on = {"portfolio": "Fund", "classification": "factor_type", "group": "Style"}
    config = world.config(budgets=[on | {"limit": 0.9}])
    config["model"]["factor_classification"] = pl.DataFrame(
        {"factor": world.factors, "factor_type": ["Broad", "Style", "style"]}
    )
    tables = analyse(config)
    assert statuses(tables) == {0.9: "warning"}
    assert 'types "Style", "style" differ only in letter case' in warnings_of(tables)


@pytest.mark.parametrize(
    "rows",
    [
        [("A", "Energy", 1.0), ("B", None, 0.25), ("B", None, 0.75)],
        [("A", "Energy", 1.0), (None, "Banks", 0.25), (None, "Banks", 0.5)],
    ],
)
def test_empty_cells_are_not_duplicates(rows):
    held = positions(Fund={"A": 0.6, "B": 0.4})
    said = refusal(dense("AB", VARIANCES, held, groups(*rows)))
    assert "found an empty cell" in said
    assert "duplicate" not in said
    assert "None" not in said
