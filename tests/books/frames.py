"""A book as a config, with a frame in place of each file."""

import itertools

import numpy as np
import polars as pl

from tests.books.dense import look_through
from tests.support import save, square


def table(rows, **schema):
    return pl.DataFrame(list(rows), schema=schema, orient="row")


def config_of(book):
    config = {
        "title": f"Synthetic book {book.seed}",
        "as_of": book.as_of,
        "inputs": inputs_of(book),
        "model": model_of(book.market),
        "history": history_of(book.market.history),
        "portfolios": [entry_of(book, name) for name in book.reported],
        "measures": book.measures,
        "budgets": book.budgets,
        "scenarios": book.scenarios,
        "losses": book.losses,
        "backtest": book.backtest,
    }
    return {key: setting for key, setting in config.items() if setting}


def entry_of(book, name):
    portfolio = book.portfolios[name]
    entry = {
        "name": name,
        "benchmark": portfolio.benchmark,
        "liabilities": portfolio.liabilities,
        "value": portfolio.stated_value,
    }
    return {key: setting for key, setting in entry.items() if setting is not None}


def positions_of(book):
    rows = []
    for name, portfolio in book.portfolios.items():
        for line in portfolio.lines:
            sizes = (None, line.value) if portfolio.in_weights else (line.value, None)
            rows.append((name, line.instrument, *sizes, line.exposure))
    frame = table(
        rows, portfolio=str, instrument=str, value=float, weight=float, exposure=float
    )
    return without_empty_columns(frame)


def without_empty_columns(frame):
    return frame.select(column for column in frame if not column.is_null().all())


def instruments_of(book):
    market = book.market
    volatilities = {}
    if market.kind == "correlation":
        deviations = np.sqrt(market.covariance.diagonal())
        volatilities = dict(zip(market.instruments, deviations, strict=True))
    rows = [
        (name, market.expected_returns.get(name), volatilities.get(name))
        for name in {**market.expected_returns, **volatilities}
    ]
    frame = table(rows, instrument=str, expected_return=float, volatility=float)
    return without_empty_columns(frame)


def classifications_of(book):
    rows = [
        (instrument, name, group, fraction)
        for name, members in book.classifications.items()
        for instrument, groups in members.items()
        for group, fraction in groups.items()
    ]
    return table(rows, instrument=str, classification=str, group=str, weight=float)


def needs_declaring(book, name):
    """Whether it is a fund that is levered, or lists too little beside its futures."""
    portfolio = book.portfolios[name]
    holdings = look_through(book, name)
    gross = sum(abs(holding.exposure) for holding in holdings)
    has_futures = any(holding.exposure != holding.value for holding in holdings)
    lists_too_little = has_futures and portfolio.listed < 0.91 * portfolio.whole
    is_levered = gross > 4 * portfolio.listed
    return not portfolio.is_overlay and (is_levered or lists_too_little)


def proxies_of(book):
    rows = [
        (name, proxy, book.betas.get(name), book.specific_risks.get(name))
        for name, proxy in (book.proxies | book.gap_proxies).items()
    ]
    frame = table(rows, instrument=str, proxy=str, beta=float, specific_risk=float)
    return without_empty_columns(frame)


def inputs_of(book):
    inputs = {
        "positions": positions_of(book),
        "instruments": instruments_of(book),
        "classifications": classifications_of(book),
        "mapping": table(book.mapping.items(), instrument=str, model_instrument=str),
        "proxies": proxies_of(book),
        "splits": table(book.splits, instrument=str, ex_date=pl.Date, ratio=float),
        "riskless": book.riskless,
        "overlays": [
            name for name, each in book.portfolios.items() if each.is_declared
        ],
    }
    inputs["pooled_funds"] = [
        name for name in book.portfolios if needs_declaring(book, name)
    ]
    inputs = {key: content for key, content in inputs.items() if len(content)}
    if book.max_uncovered:
        inputs["max_uncovered"] = book.max_uncovered
    return inputs


def model_of(market):
    model = MODELS[market.kind](market)
    if not market.is_estimated:
        model["period"] = market.period
    if market.has_factors:
        rows = [
            (factor, name, fraction)
            for factor, types in market.factor_types.items()
            for name, fraction in types.items()
        ]
        types = table(rows, factor=str, factor_type=str, weight=float)
        model["factor_classification"] = types
    return model


def covariance_model(market):
    covariance = square(market.instruments, market.covariance)
    return {"kind": "covariance", "covariance": covariance}


def correlation_model(market):
    deviations = np.sqrt(market.covariance.diagonal())
    correlation = market.covariance / np.outer(deviations, deviations)
    return {
        "kind": "covariance",
        "correlation": square(market.instruments, correlation),
    }


def factor_model(market):
    ids, specific = market.instruments, market.specific_covariance
    exposures = dict(zip(market.factors, market.exposures.T, strict=True))
    risks = np.sqrt(specific.diagonal())
    links = [
        (ids[row], ids[column], specific[row, column])
        for row, column in np.argwhere(np.triu(specific, 1))
    ]
    return {
        "kind": "factor",
        "exposures": pl.DataFrame({"instrument": ids} | exposures),
        "factor_covariance": square(market.factors, market.factor_covariance, "factor"),
        "specific_risk": pl.DataFrame({"instrument": ids, "specific_risk": risks}),
        "specific_covariance": table(
            links, instrument_1=str, instrument_2=str, covariance=float
        ),
    }


def history_model(market):
    model = {"kind": "history"}
    if market.half_life:
        model["half_life"] = market.half_life
    if market.shrinkage:
        model["shrinkage"] = market.shrinkage
    return model


def regression_model(market):
    return {"kind": "regression", "factor_returns": wide(market.factor_returns)}


MODELS = {
    "covariance": covariance_model,
    "correlation": correlation_model,
    "factor": factor_model,
    "history": history_model,
    "regression": regression_model,
}


def wide(series):
    dates = sorted({date for figures in series.values() for date in figures})
    columns = {name: list(map(each.get, dates)) for name, each in series.items()}
    return pl.DataFrame({"date": dates} | columns)


def history_of(history):
    if history is None:
        return None
    figure = "price" if history.holds_prices else "return"
    frame = wide(history.series)
    if history.is_long:
        frame = frame.unpivot(
            index="date", variable_name="instrument", value_name=figure
        ).drop_nulls()
    section = {f"{figure}s": frame, "period": history.period}
    if history.window:
        section["window"] = history.window
    if history.unsmooth:
        section["unsmooth"] = history.unsmooth
    if history.is_filled:
        section["fill"] = "regression"
    return section


def saved(config, folder):
    """The config's path. Each frame that is given with options gets a file too."""
    numbers = itertools.count()

    def with_files(setting, key=None):
        if isinstance(setting, dict):
            return {name: with_files(each, name) for name, each in setting.items()}
        if isinstance(setting, list):
            return list(map(with_files, setting))
        if key != "path":
            return setting
        name = f"file {next(numbers)}.parquet"
        setting.write_parquet(folder / name)
        return name

    return save(with_files(config), folder)


def shuffled(setting, random):
    """With the rows of every frame, and its columns but the first, in another order."""
    if isinstance(setting, dict):
        return {key: shuffled(each, random) for key, each in setting.items()}
    if isinstance(setting, list):
        return [shuffled(each, random) for each in setting]
    if isinstance(setting, pl.DataFrame):
        first, *others = setting.columns
        columns = [first, *random.permutation(others)]
        return setting[random.permutation(len(setting))].select(columns)
    return setting
