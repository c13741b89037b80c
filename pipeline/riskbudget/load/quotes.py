"""The files of [market]: exchange rates, curves, spreads and implied volatilities."""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np
import polars as pl

from riskbudget.config.file_options import FileOptions, Input
from riskbudget.config.market import (
    CURRENCY_CODE,
    CurveOptions,
    ExchangeRateOptions,
    MarketSettings,
)
from riskbudget.domain.currencies import currency_code, whole_currency
from riskbudget.domain.drivers import Tenor
from riskbudget.domain.quotes import CurveKind, CurveQuotes, Pair, Quotes, QuoteSeries
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostic, Diagnostics
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.input_files import InputFiles, paths_of
from riskbudget.load.panels import Needs, key_position, read_panel
from riskbudget.load.quote_units import check_positive, check_rates, check_volatilities
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table

_Key = TypeVar("_Key")
_Entry = TypeVar("_Entry", bound=FileOptions)
_Found = TypeVar("_Found")

_AS_PRICES = ("date", "instrument", "price")
_FX = Shape(
    name="fx",
    forms=(_AS_PRICES, ("date", "currency", "rate")),
    key="date",
    are_quotes=True,
)
_CURVES = Shape(
    name="curves",
    forms=(("date", "tenor", "rate"), _AS_PRICES),
    optional=("curve",),
    key="date",
    are_quotes=True,
)
_SPREADS = Shape(name="spreads", forms=(_AS_PRICES,), key="date", are_quotes=True)
_VOLATILITIES = Shape(
    name="volatilities", forms=(_AS_PRICES,), key="date", are_quotes=True
)

_PAIR = re.compile(r"(?ai)([A-Z]{3})[/._ -]?([A-Z]{3})(?:=X| CURNCY)?")
_LEAVE_OUT = "Rename it, or leave it out with exclude."


def read_quotes(files: InputFiles, market: MarketSettings) -> Quotes:
    """Return all the series up to the as-of date. One refusal names every bad file."""
    faults = Diagnostics()
    attempt = faults.attempt
    pairs = attempt(_read_pairs, files, market.fx)
    curves = attempt(_read_curves, files, market.curves)
    spreads = attempt(_read_named, files, market.spreads, _SPREADS)
    volatilities = attempt(_read_named, files, market.volatilities, _VOLATILITIES)
    faults.stop_if_refused()
    return Quotes(pairs or {}, curves or {}, spreads or {}, volatilities or {})


def _from_each(
    entries: Sequence[_Entry], read: Callable[[_Entry], Iterable[_Found]]
) -> list[_Found]:
    """Return all that the entries hold. One refusal names each that is at fault."""
    faults = Diagnostics()
    found: list[_Found] = []
    for entry in entries:
        with faults.collecting():
            found += read(entry)
    faults.stop_if_refused()
    return found


def _read_named(
    files: InputFiles, entries: Input, shape: Shape
) -> dict[str, QuoteSeries]:
    """Return the spreads, or the volatilities, by name."""
    check = check_rates if shape is _SPREADS else check_volatilities

    def read(entry: FileOptions) -> Iterable[tuple[str, QuoteSeries]]:
        by_name = _series_in(files.open((entry,), shape), shape, files.as_of)
        _require_sound(files, check(entry, by_name))
        return by_name.items()

    return _joined(_from_each(entries, read), entries)


def _read_pairs(
    files: InputFiles, entries: tuple[ExchangeRateOptions, ...]
) -> dict[Pair, QuoteSeries]:
    def read(entry: ExchangeRateOptions) -> Iterable[tuple[Pair, QuoteSeries]]:
        by_name = _series_in(files.open((entry,), _FX), _FX, files.as_of)
        _require_sound(files, check_positive(entry, by_name))
        return _as_pairs(entry, by_name)

    found = _from_each(entries, read)

    # A pair and its inverse are one series.
    for place, (pair, series) in enumerate(found):
        inverse = Pair(pair.counter, pair.base)
        if any(earlier == inverse for earlier, _ in found[:place]):
            found[place] = (inverse, QuoteSeries(series.dates, 1 / series.values))
    return _joined(found, entries)


def _as_pairs(
    entry: ExchangeRateOptions, by_name: Mapping[str, QuoteSeries]
) -> Iterator[tuple[Pair, QuoteSeries]]:
    """Yield each series with its pair, or refuse one whose direction is not said."""
    for name, series in by_name.items():
        code = name.upper()
        match = _PAIR.fullmatch(name)
        _require_whole(entry, match.groups() if match else [name])
        if match:
            pair = Pair(match[1].upper(), match[2].upper())
        elif not CURRENCY_CODE.fullmatch(code):
            raise refusal(
                entry.path,
                f'expected a currency such as "USD" or a pair such as "EURUSD", '
                f"found {quoted(name)}",
                f'{_LEAVE_OUT} For a file of one series, set instrument = "EURUSD" and '
                'columns = { price = "its header" }.',
            )
        elif entry.per:
            pair = Pair(entry.per, code)
        elif entry.priced_in:
            pair = Pair(code, entry.priced_in)
        else:
            raise refusal(
                entry.path,
                f"nothing says which way round the rates of {listing(by_name, 3)} are",
                'Set per = "EUR" if they are units for one euro, or priced_in = "USD" '
                "if they are the price of one unit in dollars.",
            )

        if pair.base != pair.counter:
            yield pair, series
        elif (series.values != 1).any():
            raise refusal(
                entry.path,
                f"the rate of {pair.base} to itself is not 1",
                "Correct per or priced_in.",
            )


def _require_whole(entry: ExchangeRateOptions, written: Iterable[str]) -> None:
    """Refuse a rate of hundredths, which in capitals could pass for the whole's."""
    for code in map(currency_code, written):
        whole = whole_currency(code)
        if whole != code:
            raise refusal(
                entry.path,
                f"expected a whole currency, found {quoted(code)}",
                f"Give the rate of {whole}, from which that of its hundredths follows.",
            )


def _read_curves(
    files: InputFiles, entries: tuple[CurveOptions, ...]
) -> dict[str, CurveQuotes]:
    kinds: dict[str, CurveKind] = {}

    def read(entry: CurveOptions) -> Iterator[tuple[str, Tenor, QuoteSeries]]:
        for name, tables in _by_curve(files.open((entry,), _CURVES), entry).items():
            if kinds.setdefault(name, entry.quotes) is not entry.quotes:
                what = f"the curve {quoted(name)} has both zero rates and par yields"
                raise refusal(paths_of(entries), what, "Give one kind for a curve.")

            by_name = _series_in(tables, _CURVES, files.as_of)
            _require_sound(files, check_rates(entry, by_name))
            for header, series in by_name.items():
                yield name, _tenor(header, name, entry), series

    found: dict[str, list[tuple[Tenor, QuoteSeries]]] = {}
    for name, tenor, series in _from_each(entries, read):
        found.setdefault(name, []).append((tenor, series))
    return {
        name: _curve(kinds[name], _joined(by_tenor, entries))
        for name, by_tenor in found.items()
    }


def _by_curve(tables: list[Table], entry: CurveOptions) -> dict[str, list[Table]]:
    """Return each curve's rows: by the column `curve`, or as the entry names it."""
    by_curve: dict[str, list[Table]] = {}
    for table in tables:
        position = table.find("curve")
        if position is None:
            if entry.curve is None:
                what = "nothing names its curve"
                raise refusal(table.name, what, 'Set curve = "USD" for the file.')
            by_curve.setdefault(entry.curve, []).append(table)
            continue

        names = table.text(position)
        table.refuse(names.is_null().to_numpy(), position, "a name", "Fill the cell.")
        if entry.curve and (others := sorted(set(names) - {entry.curve})):
            what = f"has the curve {listing(others)}, but its entry names another"
            raise refusal(table.name, what, "Remove curve from the entry.")
        for name in names.unique().sort():
            rows = table.only((names == name).to_numpy()).without_column(position)
            by_curve.setdefault(name, []).append(rows)
    return by_curve


def _tenor(header: str, curve: str, entry: CurveOptions) -> Tenor:
    tenor = Tenor.parse(header.removeprefix(f"{curve} "))
    if tenor is None:
        what = f'expected a tenor such as "3M" or "10 Yr", found {quoted(header)}'
        raise refusal(entry.path, what, _LEAVE_OUT)
    return tenor


def _curve(kind: CurveKind, by_tenor: Mapping[Tenor, QuoteSeries]) -> CurveQuotes:
    tenors = tuple(sorted(by_tenor))
    dates = np.unique(np.concatenate([each.dates for each in by_tenor.values()]))
    rates = np.full((len(tenors), len(dates)), np.nan)
    for row, tenor in enumerate(tenors):
        series = by_tenor[tenor]
        rates[row, np.searchsorted(dates, series.dates)] = series.values
    return CurveQuotes(kind, tenors, dates, rates)


def _series_in(
    tables: list[Table], shape: Shape, as_of: dt.date | None
) -> dict[str, QuoteSeries]:
    """Return each series that has any figure up to the as-of date."""
    in_reach = []
    labels = []
    for table in tables:
        dates = table.dates(key_position(table, shape))
        is_known = dates <= (as_of or dt.date.max)
        if is_known.any():
            in_reach.append(table.only(is_known.to_numpy()))
            labels.append(dates.filter(is_known).cast(pl.String))
    if not in_reach:
        return {}

    panel = read_panel(in_reach, shape, Needs(), labels)
    every_date = np.array(panel.rows, dtype="datetime64[D]")
    by_name = {}
    for name, values in zip(panel.columns, panel.values.T, strict=True):
        if (is_given := ~np.isnan(values)).any():
            by_name[name] = QuoteSeries(every_date[is_given], values[is_given])
    return by_name


def _joined(
    found: Iterable[tuple[_Key, QuoteSeries]], entries: tuple[FileOptions, ...]
) -> dict[_Key, QuoteSeries]:
    """Return one series for each key. Parts of one may overlap, where they agree."""
    joined: dict[_Key, QuoteSeries] = {}
    for key, series in found:
        earlier = joined.setdefault(key, series)
        dates = np.concatenate([earlier.dates, series.dates])
        values = np.concatenate([earlier.values, series.values])
        distinct, firsts, places = np.unique(
            dates, return_index=True, return_inverse=True
        )
        differs = ~np.isclose(values, values[firsts][places], rtol=1e-9, atol=0)
        if differs.any():
            what = f"{_in_words(key)} has two different figures for {dates[differs][0]}"
            raise refusal(paths_of(entries), what, "Give each figure once.")
        joined[key] = QuoteSeries(distinct, values[firsts])
    return joined


def _in_words(key: object) -> str:
    if isinstance(key, Tenor):
        return key.label
    return quoted("".join(key) if isinstance(key, Pair) else key)


def _require_sound(files: InputFiles, diagnostics: Iterable[Diagnostic]) -> None:
    found = Diagnostics()
    found.record(diagnostics)
    found.stop_if_refused()
    files.diagnostics.record(found.warnings)
