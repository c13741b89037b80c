"""Synthetic quotes in the publishers' layouts, and the files that are refused.

A file is read as a run reads it, and each figure compared with the one written.
"""

import datetime as dt
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget
from riskbudget.config.market import MarketSettings
from riskbudget.domain.drivers import RiskType, Source
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.files.sources import LiveSource
from riskbudget.load.input_files import InputFiles
from riskbudget.load.quotes import read_quotes
from riskbudget.pricing.levels import QuoteBook
from tests.pricing.oracle import Oracle
from tests.pricing.synthetic import (
    AS_OF,
    BOOK,
    CURRENCIES,
    TENORS,
    TERMS,
    amounts,
    config_on,
    market,
    past_moves,
    seen_from,
    tenors_of,
)
from tests.support import save, tables_of

LEVELS = market(30)
PRICES = LEVELS[list(CURRENCIES)]
RATES = LEVELS[tenors_of("USD")].set_axis(list(TENORS), axis=1)
TREASURY = ["3 Mo", "6 Mo", "1 Yr", "2 Yr", "5 Yr", "10 Yr", "30 Yr"]
FRED = ["DGS3MO", "DGS6MO", "DGS1", "DGS2", "DGS5", "DGS10", "DGS30"]
PAR = {"curve": "USD", "quotes": "par"}
PERCENT = {"percent": True}


def text(frame, headers=None, date="date", **options):
    return frame.set_axis(headers or list(frame), axis=1).to_csv(
        index_label=date, **options
    )


def long(frame, name, figure):
    stacked = frame.rename_axis(columns=name).stack().rename(figure)
    return stacked.reset_index(name)


def as_the_ecb():
    """Newest first, with a comma after each line, and a currency that has ended."""
    rates = (1 / PRICES).assign(CYP=np.nan).iloc[::-1]
    return text(rates, date="Date", na_rep="N/A", lineterminator=",\n")


def as_the_treasury(rates=RATES):
    return text(100 * rates.iloc[::-1], TREASURY, "Date", date_format="%m/%d/%Y")


def as_cboe():
    close = 100 * LEVELS["VIX volatility"]
    bars = {"OPEN": close + 1, "HIGH": close + 2, "LOW": close - 1, "CLOSE": close}
    return text(pd.DataFrame(bars), date="DATE", date_format="%m/%d/%Y")


class Files:
    def __init__(self, folder):
        self.folder = folder
        self.diagnostics = Diagnostics()

    def entry(self, content, name=None, **options):
        name = name or f"{len(list(self.folder.iterdir()))}.csv"
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_text(content)
        return {"path": name} | options

    def read(self, as_of=AS_OF, **market):
        files = InputFiles(LiveSource(self.folder), as_of, self.diagnostics)
        return QuoteBook(read_quotes(files, MarketSettings.model_validate(market)))

    def refusal(self, **market):
        with pytest.raises(riskbudget.InputError) as caught:
            self.read(**market)
        return str(caught.value)


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


def assert_levels(book, risk_type, name, expected, reporting="EUR"):
    levels = book.levels(Source(risk_type, name), reporting)
    assert levels.dates.tolist() == list(expected.index.date)
    assert_allclose(levels.values.T, pd.DataFrame(expected), rtol=1e-12)
    return levels


IN_DOLLARS = seen_from("USD", LEVELS)[["EUR", "GBP", "JPY"]]
AS_PAIRS = IN_DOLLARS.assign(JPY=1 / IN_DOLLARS["JPY"])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (as_the_ecb(), {"per": "EUR"}),
        (text(IN_DOLLARS.assign(USD=1)), {"priced_in": "USD"}),
        (text(AS_PAIRS, ["EURUSD", "GBPUSD", "USDJPY"]), {}),
        (text(AS_PAIRS, ["eur/usd", "GBPUSD=X", "USDJPY Curncy"]), {}),
        (text(long(1 / PRICES, "currency", "rate")), {"per": "EUR"}),
    ],
    ids=["ecb", "priced in", "pairs", "tickers", "long"],
)
def test_every_form_of_exchange_rates_gives_every_cross(files, content, options):
    book = files.read(fx=files.entry(content, **options))
    for reporting in ("EUR", "JPY"):
        expected = seen_from(reporting, LEVELS)
        for code in ("USD", "GBP"):
            assert_levels(book, RiskType.CURRENCY, code, expected[code], reporting)


def test_a_cross_takes_the_fewest_pairs_on_the_dates_that_they_share(files):
    pairs = AS_PAIRS.set_axis(["EURUSD", "GBPUSD", "USDJPY"], axis=1)
    pairs["GBPEUR"] = 1.01 * PRICES["GBP"]
    pairs.iloc[3, 0] = pairs.iloc[7, 2] = np.nan
    book = files.read(fx=files.entry(text(pairs)))
    assert_levels(book, RiskType.CURRENCY, "GBP", 1.01 * PRICES["GBP"])
    assert_levels(
        book, RiskType.CURRENCY, "JPY", PRICES["JPY"].drop(PRICES.index[[3, 7]])
    )


def test_a_pair_and_its_inverse_are_one_series(files):
    dollars = PRICES[["USD"]]
    earlier = files.entry(text(dollars[:20], ["USDEUR"]))
    later = files.entry(text(1 / dollars[15:], ["EURUSD"]))
    assert_levels(files.read(fx=[earlier, later]), RiskType.CURRENCY, "USD", dollars)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (as_the_treasury(), PAR | PERCENT),
        (text(100 * RATES, FRED, "observation_date"), PAR | PERCENT),
        (text(RATES.iloc[:, ::-1]), PAR),
        (text(RATES, ["3m", "0.5Y", "12M", "2 years", "5y", "USD 10Y", "360M"]), PAR),
        (text(long(RATES, "tenor", "rate")), PAR),
        (text(long(100 * RATES, "tenor", "rate")), PAR | PERCENT),
        (text(long(RATES, "tenor", "rate").assign(curve="USD")), {"quotes": "par"}),
        (text(RATES.assign(curve="USD")), {"quotes": "par"}),
    ],
    ids=[
        *("treasury", "fred", "longest first", "spellings"),
        *("long", "long in percent", "long and named", "wide and named"),
    ],
)
def test_every_form_of_a_curve(files, content, options):
    book = files.read(curves=files.entry(content, **options))
    levels = assert_levels(book, RiskType.RATES, "USD", RATES)
    assert [driver.id for driver in levels.drivers] == tenors_of("USD")


def test_one_long_file_with_two_curves(files):
    both = pd.concat(
        long(RATES + shift, "tenor", "rate").assign(curve=name)
        for name, shift in [("USD", 0), ("Swaps", 0.002)]
    )
    book = files.read(curves=files.entry(text(both), quotes="zero"))
    assert_levels(book, RiskType.RATES, "USD", RATES)
    assert_levels(book, RiskType.RATES, "Swaps", RATES + 0.002)


@pytest.mark.parametrize("marker", ["", "."])
def test_a_folder_with_a_file_for_each_tenor_and_a_holiday(files, marker):
    rates = 100 * RATES.set_axis(FRED, axis=1)
    rates.iloc[12] = np.nan
    for name in FRED:
        content = text(rates[[name]], date="observation_date", na_rep=marker)
        files.entry(content, f"fred/{name}.csv")
    book = files.read(curves={"path": "fred"} | PAR | PERCENT)
    assert_levels(book, RiskType.RATES, "USD", RATES.drop(RATES.index[12]))


def test_a_lacking_tenor_is_interpolated_and_a_thin_date_has_no_curve(files):
    rates = RATES.copy()
    rates.iloc[5, [0, 4, 6]] = np.nan
    rates.iloc[9, :4] = np.nan
    book = files.read(curves=files.entry(as_the_treasury(rates), **PAR, **PERCENT))

    expected = RATES.drop(RATES.index[9])
    known = RATES.iloc[5]
    five_years = (5 * known["2Y"] + 3 * known["10Y"]) / 8
    expected.iloc[5, [0, 4, 6]] = known["6M"], five_years, known["10Y"]
    assert_levels(book, RiskType.RATES, "USD", expected)


def test_rows_after_the_as_of_date_are_ignored_however_wrong(files):
    content = text(RATES) + "2026-10-01,4,4,4,4,4,4,soon\n"
    book = files.read(dt.date(2026, 9, 25), curves=files.entry(content, **PAR))
    assert_levels(book, RiskType.RATES, "USD", RATES[:"2026-09-25"])


def test_spreads_may_be_negative_and_long(files):
    spreads = pd.DataFrame({"IG": LEVELS["IG spread"], "Swap": RATES["3M"] - 0.035})
    content = text(long(100 * spreads, "instrument", "price"))
    book = files.read(spreads=files.entry(content, **PERCENT))
    for name in spreads:
        assert_levels(book, RiskType.SPREAD, name, spreads[name])


@pytest.mark.slow
def test_the_manuals_config_on_the_publishers_layouts(files):
    with zipfile.ZipFile(files.folder / "eurofxref-hist.zip", "w") as archive:
        archive.writestr("eurofxref-hist.csv", as_the_ecb())
    spreads = text(100 * LEVELS[["IG spread"]], ["IG"], "observation_date")
    close = {"instrument": "VIX", "columns": {"price": "CLOSE"}}
    quotes = {
        "fx": {"path": "eurofxref-hist.zip", "per": "EUR"},
        "curves": files.entry(as_the_treasury(), **PAR, **PERCENT),
        "spreads": files.entry(spreads, **PERCENT),
        "volatilities": files.entry(as_cboe(), **close, **PERCENT),
    }
    held = {name: BOOK[name] for name in ("UK share", "Credit", "Put")}
    config = save(config_on(LEVELS, held, TERMS, market=quotes), files.folder)
    tables = tables_of(riskbudget.run(config, formats="none"))

    past = Oracle(LEVELS.iloc[-1], TERMS).history(held, past_moves(LEVELS)).sum(axis=1)
    assert amounts(tables)["volatility"] == pytest.approx(252**0.5 * past.std())


VOLATILITIES = LEVELS[["VIX volatility"]]
NEAR_ZERO = 100 * (RATES - RATES.mean())


@pytest.mark.parametrize(
    ("key", "frame", "options", "says"),
    [
        ("curves", 100 * RATES, PAR, "set percent = true"),
        ("curves", 1e4 * RATES, PAR | PERCENT, "Basis points must be converted"),
        ("curves", NEAR_ZERO / 2, PAR, "points in a usual year"),
        ("spreads", 100 * LEVELS[["IG spread"]], {}, "set percent = true"),
        ("spreads", 1e4 * LEVELS[["IG spread"]], PERCENT, "Basis points"),
        ("volatilities", 100 * VOLATILITIES, {}, "the usual volatility"),
        ("volatilities", VOLATILITIES, PERCENT, "the usual volatility"),
    ],
)
def test_units_are_never_guessed(files, key, frame, options, says):
    entry = files.entry(text(frame), **options)
    assert says in files.refusal(**{key: entry})
    vouched = files.read(**{key: entry | {"percent": False}})
    (source,) = vouched.sources
    assert_levels(vouched, *source, frame)


@pytest.mark.parametrize("level", [-0.12, 0.3])
def test_small_percentages_that_hardly_move_get_a_warning(files, level):
    quiet = text(level + NEAR_ZERO / 10)
    files.read(curves=files.entry(text(RATES), **PAR))
    files.read(curves=files.entry(quiet, **PAR, **PERCENT))
    assert not files.diagnostics.warnings
    files.read(curves=files.entry(quiet, **PAR))
    assert "set percent = true" in str(files.diagnostics.warnings)


def test_fractions_that_are_read_as_percent_get_a_warning(files):
    files.read(curves=files.entry(text(RATES), **PAR, **PERCENT))
    assert "remove percent" in str(files.diagnostics.warnings)


@pytest.mark.parametrize(
    ("key", "content", "options", "says"),
    [
        ("fx", text(PRICES), {}, "which way round"),
        ("fx", text(PRICES), {"per": "USD"}, "USD to itself is not 1"),
        ("fx", text(PRICES, ["USD", "Pound", "JPY"]), {"per": "EUR"}, '"Pound"'),
        ("fx", text(PRICES, ["USD", "GBp", "JPY"]), {"per": "EUR"}, '"GBp"'),
        ("fx", text(PRICES, ["USD", "GBX", "JPY"]), {"per": "EUR"}, '"GBX"'),
        ("fx", text(PRICES, ["USDEUR", "GBpEUR", "JPYEUR"]), {}, '"GBp"'),
        ("fx", text(PRICES, ["USd", "GBP", "JPY"]), {"per": "EUR"}, '"USd"'),
        ("fx", text(PRICES.assign(GBP=0)), {"per": "EUR"}, "above zero"),
        ("fx", text(PRICES, ["USDEUR", "EURUSD", "JPYEUR"]), {}, "two different"),
        ("curves", text(RATES), {"quotes": "par"}, "nothing names its curve"),
        ("curves", text(RATES.assign(Slope=0.01)), PAR, 'found "Slope"'),
        ("curves", text(RATES.assign(**{"12M": 0.01})), PAR, "1Y has two different"),
        ("curves", text(RATES.assign(curve="EUR")), PAR, "names another"),
        ("volatilities", text(VOLATILITIES - 0.2), {}, "above zero"),
    ],
    ids=range(14),
)
def test_a_file_that_cannot_be_meant_is_refused(files, key, content, options, says):
    assert says in files.refusal(**{key: files.entry(content, **options)})


def test_a_curve_has_one_kind_of_quotes(files):
    par = files.entry(text(RATES[["3M"]]), **PAR)
    zero = files.entry(text(RATES[["5Y"]]), curve="USD", quotes="zero")
    assert "both zero rates and par yields" in files.refusal(curves=[par, zero])


def test_one_refusal_names_every_bad_file(files):
    quotes = {
        "fx": [files.entry(text(PRICES)), files.entry(text(-PRICES), per="EUR")],
        "curves": [files.entry(text(size * RATES), **PAR) for size in (100, 200)],
        "spreads": [files.entry(text(size * RATES)) for size in (100, 200)],
    }
    said = files.refusal(**quotes)
    for entries in quotes.values():
        assert all(entry["path"] in said for entry in entries)
