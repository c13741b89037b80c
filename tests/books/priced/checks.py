"""What is checked on a priced book, beyond what is on a plain one."""

from functools import partial

from tests.books import checks as plain
from tests.books.book import PLAN
from tests.books.checks import DIFFERENCED, named
from tests.books.comparison import mismatches, rows_of
from tests.books.dense import DUST, is_drawn, method_of
from tests.books.priced.changes import an_untraded_book_has_nothing_from_positions
from tests.books.priced.pricers import yield_and_duration
from tests.books.priced.trades import PROPOSALS, switch_into_a_bond
from tests.books.priced.transformations import TRANSFORMATIONS
from tests.books.trades import after_trades


def dense_valuations(case, random):
    book, today = case.book, case.book.today
    for row in rows_of(case.tables, "valuations"):
        analysis, name = case.analyses[row["portfolio"]], row["instrument"]
        weights, at = analysis.sides[row["side"]], analysis.instruments.index(name)
        where = f"{row['portfolio']}, {name}"
        expected = {
            "weight": weights.exposure[at],
            "exchange_rate": today.rate(
                book.currency_of(name), analysis.drivers.currency
            ),
        }
        if name in book.terms:
            expected |= figures_of_one_unit(book, today, name)
        for column, figure in expected.items():
            yield from mismatches(f"{column} {where}", float(figure), row[column])
        if analysis.value:
            for column in ("value", "exposure"):
                amount = getattr(weights, column)[at] * analysis.value
                yield from mismatches(
                    f"{column} {where}", amount, row[column], unit=analysis.value
                )
    for row in rows_of(case.tables, "portfolios"):
        value = case.analyses[row["portfolio"]].value
        yield from mismatches(f"value {row['portfolio']}", value, row["value"])


def figures_of_one_unit(book, today, name):
    terms = book.terms[name]
    if terms.type == "duration":
        return {}
    figures = {"price": today.worth(name) * today.exposure(name)}
    if terms.type in ("bond", "cash_flows"):
        rate, duration = yield_and_duration(terms, book.as_of, figures["price"])
        figures |= {"yield": rate, "modified_duration": duration}
        figures["spread"] = today.spread(terms).item()
    if terms.type == "option":
        greeks = today.black_scholes(name)
        figures |= {key: each.item() for key, each in greeks.items() if key != "value"}
    return figures


def dense_sensitivities(case, random):
    rows = rows_of(case.tables, "sensitivities")
    for name, analysis in case.analyses.items():
        for view, weights in analysis.views.items():
            found = {
                row["driver"]: row["profit"]
                for row in rows
                if (row["portfolio"], row["view"]) == (name, view)
            }
            expected = analysis.sensitivities(weights.exposure)
            for driver in expected | found:
                yield from mismatches(
                    f"profit {name, view, driver}",
                    expected.get(driver, 0.0),
                    found.get(driver, 0.0),
                    tolerance=1e-6,
                    unit=1e-4,
                )


def dense_durations(case, random):
    for row in rows_of(case.tables, "portfolios"):
        analysis = case.analyses[row["portfolio"]]
        assets = analysis.duration(analysis.sides["portfolio"].exposure)
        expected = {"duration": assets}
        if "liabilities" in analysis.sides:
            owed = analysis.duration(analysis.sides["liabilities"].exposure)
            expected["liability_duration"] = owed * row["funding_ratio"]
            expected["hedge_ratio"] = analysis.hedge_ratio()
        for column, figure in expected.items():
            where = f"{column} {row['portfolio']}"
            yield from mismatches(where, figure, row.get(column) or 0.0, 1e-6)


def dense_risk_types(case, random):
    rows = case.rows("risk_types")
    for key in case.rows("totals"):
        name, view, measure_name = key
        analysis = case.analyses[name]
        measure, types = analysis.measures[measure_name], analysis.by_type(view)
        if is_drawn(measure) or analysis.deviation(analysis.views[view]) < DUST:
            continue
        for risk_type in types.instruments:
            row = rows.get((*key, risk_type), {})
            expected = {"contribution": types.contribution_of(measure, risk_type)}
            if method_of(measure) != "lognormal":
                expected["standalone"] = types.standalone_of(measure, risk_type)
            for column, figure in expected.items():
                where = f"{column} {key} {risk_type}"
                yield from mismatches(where, figure, row.get(column, 0.0), DIFFERENCED)


ALWAYS = plain.ALWAYS | {
    check.__name__: check
    for check in (
        dense_valuations,
        dense_sensitivities,
        dense_durations,
        dense_risk_types,
    )
}
NEXT_DATES = [plain.another_benchmark, plain.another_mapping, plain.another_proxy]


def after_a_switch(book, random):
    return after_trades(book, PLAN, switch_into_a_bond(book, random).trades)


def next_date_on_prices(change, case, random):
    if not case.book.has_price_file:
        return None
    return plain.rerun_the_next_date(change, case, random)


IN_TURN = {
    **named(plain.is_unmoved_by, TRANSFORMATIONS),
    "make_the_remedies": plain.make_the_remedies,
    **named(plain.make_the_what_if, PROPOSALS, "what_if_"),
    **named(next_date_on_prices, NEXT_DATES, "next_date_"),
    "next_date_after_a_switch": partial(plain.rerun_the_next_date, after_a_switch),
    "next_date_untraded": an_untraded_book_has_nothing_from_positions,
}
# A name is that of one check, whichever family has it.
IN_TURN = {f"priced_{name}": check for name, check in IN_TURN.items()}
