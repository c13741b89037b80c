"""What currencies and pricing add to a book's config."""

import dataclasses

import numpy as np
import polars as pl
from scipy import linalg

from tests.books import frames
from tests.books.frames import table, without_empty_columns
from tests.books.priced.quotes import IN_DOLLARS, SERIES, whole_currency


def with_pricing(config, book):
    config["currency"] = book.currency
    config["inputs"] |= {
        "positions": positions_of(book),
        "instruments": instruments_of(book),
        "terms": terms_of(book),
    }
    if any(terms.payments for terms in book.terms.values()):
        config["inputs"]["cash_flows"] = cash_flows_of(book)
    config["market"] = market_of(book)
    if book.writing.has_unused:
        add_unused(config, book)
    if not book.market.is_estimated:
        config["model"] = frames.model_of(supplied_market(book))
    if not book.has_price_file:
        config.get("history", {}).pop("prices", None)
    for entry in config["portfolios"]:
        if entry["name"] in book.own_currencies:
            entry["currency"] = book.own_currencies[entry["name"]]
        if "value" in entry and "currency" in entry:
            entry["value"] *= book.today.rate(book.currency, entry["currency"])
    return config


def add_unused(config, book):
    """Quotes with dates of their own, some after the as-of date, and faulty terms."""
    days = np.arange(-400, 9, 3)
    dates = (np.datetime64(book.as_of) + days).tolist()
    figures = 1 + 0.1 * np.sin(days)

    def entry(column, level, **options):
        frame = pl.DataFrame({"date": dates, column: level * figures})
        return {"path": frame} | options

    unused = {
        "fx": entry("CHF", 0.9, per="USD"),
        "curves": entry("7Y", 0.01, curve="CHF", quotes="zero"),
        "spreads": entry("EM", 0.03),
        "volatilities": entry("VXN", 0.25),
    }
    for key, added in unused.items():
        given = config["market"][key]
        config["market"][key] = [
            added,
            *(given if isinstance(given, list) else [given]),
        ]
    faulty = pl.DataFrame(
        {"instrument": ["Unheld"], "type": ["bond"], "currency": ["NOK"]}
    )
    config["inputs"]["terms"] = pl.concat(
        [faulty, config["inputs"]["terms"]], how="diagonal"
    )


# Positions and instruments


def form_of(book, line):
    """The line's own form, unless the instrument needs another."""
    instrument = book.model_id(line.instrument)
    terms = book.terms.get(instrument)
    if terms is None:
        has_price = line.exposure is None and book.price_of(instrument)
        return line.form if has_price or line.form == "local value" else "value"
    if terms.mark is not None:
        return "both"
    if terms.type == "cash_flows" and line.form != "both":
        return "quantity"  # A value alone would be that of a multiple of 1.
    if terms.type == "duration" and line.form != "local value":
        return "value"
    return line.form


def sizes_of(book, today, line, currency):
    instrument, form = book.model_id(line.instrument), form_of(book, line)
    sizes = {}
    if form in ("quantity", "both"):
        rate = today.rate(book.currency_of(instrument), book.currency)
        sizes["quantity"] = line.exposed / (today.exposure(instrument) * rate)
    if form == "local value":
        currency = sizes["value_currency"] = whole_currency(
            book.currency_of(instrument)
        )
    line = line.times(today.rate(book.currency, currency))
    if form != "quantity":
        sizes["value"] = line.value
    if "quantity" not in sizes:
        sizes["exposure"] = line.exposure
    return sizes


def positions_of(book):
    today, rows = book.today, []
    for name, portfolio in book.portfolios.items():
        currency = book.currency_of_portfolio(name)
        for line in portfolio.lines:
            sizes = {"weight": line.value}
            if not portfolio.in_weights:
                sizes = sizes_of(book, today, line, currency)
            rows.append({"portfolio": name, "instrument": line.instrument} | sizes)
    return frame_of(rows)


def frame_of(rows):
    return without_empty_columns(pl.DataFrame(rows, infer_schema_length=None))


def instruments_of(book):
    market = book.market
    volatilities = {}
    if market.kind == "correlation":
        supplied = supplied_market(book)
        deviations = np.sqrt(supplied.covariance.diagonal()).tolist()
        volatilities = dict(zip(supplied.instruments, deviations, strict=True))
    names = sorted({*book.held(), *book.known, *volatilities})
    return frame_of(
        [
            {
                "instrument": name,
                "currency": None
                if name in book.terms or name in SERIES
                else book.currency_of(name),
                "price": book.listed_prices.get(name),
                "expected_return": market.expected_returns.get(name),
                "volatility": volatilities.get(name),
            }
            for name in names
        ]
    )


def terms_of(book):
    rows = [{"instrument": name} | vars(terms) for name, terms in book.terms.items()]
    for row in rows:
        del row["payments"], row["mark"]
    return frame_of(rows)


def cash_flows_of(book):
    rows = [
        (name, date, amount)
        for name, terms in book.terms.items()
        for date, amount in terms.payments.items()
    ]
    return table(rows, instrument=str, payment_date=pl.Date, amount=float)


def supplied_market(book):
    """With a row for each driver. A foreign share's has its currency's risk too."""
    market, quotes = book.market, book.quotes
    ids = [*market.instruments, *SERIES]
    rows = np.eye(len(ids))
    for at, name in enumerate(market.instruments):
        rows[at, ids.index(whole_currency(book.currency_of(name)))] = 1
    home = ids.index(book.currency)
    rows[:, home] = 0
    rows = np.delete(rows, home, axis=0)
    ids.remove(book.currency)
    specific = linalg.block_diag(
        market.specific_covariance, np.diag(quotes.specific_risks**2)
    )
    return dataclasses.replace(
        market,
        instruments=ids,
        exposures=rows @ np.vstack([market.exposures, quotes.exposures]),
        specific_covariance=rows @ specific @ rows.T,
    )


# Quotes


def market_of(book):
    quotes, writing = book.quotes, book.writing
    levels = dict(zip(SERIES, quotes.levels.T.copy(), strict=True))
    for date, driver in quotes.interpolated:
        levels[driver][quotes.dates.index(date)] = np.nan
    unit = 100 if writing.in_percent else 1

    def entry(risk_type, *names):
        columns = {
            f"{series.source}/{series.tenor}" if series.tenor else series.source: (
                unit * levels[driver]
            )
            for driver, series in SERIES.items()
            if series.risk_type == risk_type
        }
        frame = quote_frame(book, columns, names)
        return {"path": frame} | ({"percent": True} if writing.in_percent else {})

    curves = entry("rates", "point", "rate")
    curves["quotes"] = "par" if quotes.are_par else "zero"
    names = ("instrument", "price") if writing.is_long else ()
    return {
        "fx": fx_of(book, levels),
        "curves": with_curves_named(curves, writing.is_long),
        "spreads": entry("spread", *names),
        "volatilities": entry("volatility", *names),
    }


def quote_frame(book, columns, long_names=()):
    """Wide, or long with those two names."""
    frame = pl.DataFrame({"date": book.quotes.dates} | columns).fill_nan(None)
    frame = frame.filter(pl.any_horizontal(pl.exclude("date").is_not_null()))
    if not long_names:
        return frame
    key, figure = long_names
    return frame.unpivot(
        index="date", variable_name=key, value_name=figure
    ).drop_nulls()


def with_curves_named(entry, is_long):
    """One long file, or a wide one for each curve."""
    parts = pl.col("point").str.split("/").list
    long = entry["path"].select("date", "rate", curve=parts.first(), tenor=parts.last())
    if is_long:
        return entry | {"path": long}
    return [
        entry
        | {"path": rows.pivot("tenor", index="date", values="rate"), "curve": curve}
        for (curve,), rows in long.group_by("curve", maintain_order=True)
    ]


def fx_of(book, levels):
    writing = book.writing
    base = writing.fx_base
    others = [code for code in IN_DOLLARS if code != base]
    if writing.fx == "pairs":  # A chain, so that a cross may need all three.
        pairs = zip([base, *others], others, strict=False)
        columns = {one + other: levels[one] / levels[other] for one, other in pairs}
        return {"path": quote_frame(book, columns)}
    power = 1 if writing.fx == "priced_in" else -1
    columns = {code: (levels[code] / levels[base]) ** power for code in others}
    names = ("currency", "rate") if writing.is_long else ()
    return {"path": quote_frame(book, columns, names), writing.fx: base}
