"""Rate and currency risk that the data cannot see is never shown as none."""

import numpy as np
import pytest

from riskbudget import analyse
from tests.pricing.synthetic import (
    PENSIONS,
    SHARES,
    TERMS,
    cash_flows,
    config_on,
    lines,
    market,
    rows,
    table,
)
from tests.support import by, refusal, warnings_of

LEVELS = market(61)
OWED = TERMS | {"Owed": cash_flows(PENSIONS)}
WITH_LIABILITIES = [{"name": "Fund", "liabilities": "Members"}]


def budget(group):
    on_type = {"classification": "risk_type", "group": group}
    return [{"portfolio": "Fund", "basis": "standalone", "limit": 0.5} | on_type]


def reason_of(tables):
    assert tables["budgets"]["status"].item() == "warning"
    return tables["budgets"]["reason"].item()


def test_a_bond_fund_with_only_prices_puts_the_hedge_ratio_in_doubt():
    held = lines(Fund={"ETF": {"value": 1e6}}, Members={"Owed": 1})
    config = config_on(
        LEVELS, held, OWED, portfolios=WITH_LIABILITIES, budgets=budget("rates")
    )
    config["history"]["prices"] = table(np.exp(-9 * LEVELS["EUR 10Y"]).to_frame("ETF"))
    tables = analyse(config)
    assert '"ETF" moves like a bond' in tables["portfolios"]["duration_caveat"].item()
    assert '"ETF" moves like a bond' in reason_of(tables)


def test_shares_do_not_put_it_in_doubt():
    held = lines(Fund=dict.fromkeys([*SHARES, "Bund"], 1e4), Members={"Owed": 1})
    tables = analyse(config_on(LEVELS, held, OWED, portfolios=WITH_LIABILITIES))
    assert tables["portfolios"]["duration_caveat"].item() is None


def test_uncovered_liabilities_put_it_in_doubt():
    owed = {"Owed": {"value": 3e6}, "Other": {"value": 1e6}}
    held = lines(Fund={"Bund": 4e6}, Members=owed)
    config = config_on(
        LEVELS, held, OWED, {"max_uncovered": 0.3}, portfolios=WITH_LIABILITIES
    )
    caveat = analyse(config)["portfolios"]["duration_caveat"].item()
    assert caveat == "the model lacks 25.0% of the liabilities"


def test_a_currency_budget_cannot_be_tested_with_no_exchange_rates():
    held = {"Bund": 1e6, "US share": {"value": 1e6}}
    config = config_on(LEVELS, held, TERMS, budgets=budget("currency"))
    del config["market"]["fx"]
    assert reason_of(analyse(config)) == "there is no fx under [market]"


def test_nor_where_the_foreign_holding_is_uncovered():
    held = {"Euro share": {"value": 95.0}, "US share": {"value": 5.0}}
    config = config_on(
        LEVELS, held, inputs={"max_uncovered": 0.1}, budgets=budget("currency")
    )
    config["history"]["prices"] = table(LEVELS[["Euro share"]])
    assert "100.0% of the weight that has currency risk" in reason_of(analyse(config))


def test_a_value_in_the_holdings_own_currency_is_doubted():
    held = {
        "US share": {"quantity": 10.0, "value": 2000.0},
        "UK share": {"quantity": 10.0, "value": 75.0},
        "Euro share": {"quantity": 10.0, "value": 500.0},
        "Dollars": {"quantity": 100.0, "value": 90.0},
    }
    said = warnings_of(analyse(config_on(LEVELS, held)))
    assert 'each of "UK share", "US share" has a value that seems to be' in said


def test_units_of_a_money_fund_are_not_taken_for_an_amount():
    described = rows([{"instrument": "Euros", "currency": "EUR", "price": 20.0}])
    config = config_on(LEVELS, {"Euros": 1000}, inputs={"instruments": described})
    assert "has a price other than 1" in refusal(config)


@pytest.mark.parametrize(
    ("price", "words"), [(None, "takes this one's price"), (110.0, "is far from")]
)
def test_a_quantity_that_is_mapped_to_another_listing_is_doubted(price, words):
    inputs = {
        "mapping": rows([{"instrument": "ADR", "model_instrument": "Euro share"}]),
        "instruments": rows([{"instrument": "ADR", "currency": "USD", "price": price}]),
    }
    assert words in warnings_of(analyse(config_on(LEVELS, {"ADR": 10}, inputs=inputs)))


def test_mapping_does_not_turn_a_series_into_a_bond():
    mapping = rows([{"instrument": "Bund", "model_instrument": "Euro share"}])
    config = config_on(LEVELS, {"Bund": 1e6}, TERMS, {"mapping": mapping})
    assert 'has terms, and is mapped to "Euro share"' in refusal(config)


def test_a_sleeve_whose_entry_names_no_currency_is_doubted_under_a_foreign_holder():
    held = lines(Fund={"Sleeve": {"value": 9.0}}, Sleeve={"US share": {"value": 9.0}})
    entries = [{"name": "Fund", "currency": "USD"}, {"name": "Sleeve"}]
    tables = analyse(config_on(LEVELS, held, portfolios=entries))
    assert 'The values of "Sleeve" are taken to be in EUR' in warnings_of(tables)
    assert by(tables["portfolios"], "portfolio", "currency")["Fund"] == "USD"


def test_a_rates_budget_cannot_be_tested_on_prices_alone():
    config = config_on(
        LEVELS, {"Euro share": 10, "Bund": 0}, TERMS, budgets=budget("rates")
    )
    assert "nothing in it is priced on a curve" in reason_of(analyse(config))


def test_a_bond_index_in_the_benchmark_alone_leaves_the_hedge_ratio_whole():
    held = lines(Fund={"Owed": 1}, Members={"Owed": 1}, Index={"ETF": {"value": 1.0}})
    entry = WITH_LIABILITIES[0] | {"benchmark": "Index"}
    config = config_on(LEVELS, held, OWED, portfolios=[entry], budgets=budget("rates"))
    config["history"]["prices"] = table(np.exp(-9 * LEVELS["EUR 10Y"]).to_frame("ETF"))
    tables = analyse(config)
    assert tables["portfolios"]["duration_caveat"].item() is None
    assert tables["budgets"]["status"].item() == "ok"
