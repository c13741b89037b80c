"""The words by which a row of holdings says that it is a total, and how surely."""

from enum import IntEnum

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices, Mask
from riskbudget.load.holding_names import NO_ID
from riskbudget.load.reader.cells import CURRENCY
from riskbudget.load.reader.table import Table

_WORDS = (
    "totals?|sum"  # English
    "|(gesamt|zwischen|end)?summe|gesamt(wert|bestand|betrag|ergebnis)?|insgesamt"
    "|totaux|totale|totali|totales|(eind)?totaal|suma|soma"  # Romance, Dutch
    "|totalt|(del|total)?summa|i alt|yhteensä"  # Nordic
    "|razem|ogółem|celkem|összesen|toplam|итого?|всего|σύνολο"
)
_WORD_FOR_TOTAL = f"(?:{_WORDS})"
_ASIAN_WORD = "(?:合計|合计|総計|總計|总计|小計|小计|합계|총계|소계)"

_LABEL = (
    r"(?i)^[* ]*(?:(?:grand|gran|sub|sous|portfolio|fund)[- ]?)?"
    rf"(?:{_WORD_FOR_TOTAL}|総?{_ASIAN_WORD})"
    r"(?: (?:général|general|generale|geral|complessivo))?[ :*]*$"
)
"""A cell that says nothing else, such as "Total", "Grand total:" or "Summe"."""

_OF_THE_WHOLE = (
    "(?:accounts?|portfolios?|portefeuille|depot|holdings|positions|investments"
    rf"|securities|net|assets?|(?:market )?value|overall|all|of|du|in|\(?{CURRENCY}\)?)"
)
_LABEL_OF_THE_WHOLE = (
    rf"(?i)^(?:(?:{_OF_THE_WHOLE} )*{_WORD_FOR_TOTAL}(?: {_OF_THE_WHOLE})*"
    "|net assets|net asset value|(?:portfolio|account) value|depotwert)[ :*]*$"
)
"""Such as "Account Total" or "Total net assets". An index could have such a name."""

_NAME_LIKE_TOTAL = (
    rf"(?i)^(?:sub-?)?{_WORD_FOR_TOTAL}:?\s|\s(?:sub-?)?{_WORD_FOR_TOTAL}:?$"
    rf"|{_ASIAN_WORD}$"
)
"""Such as "Equities total", or "Total Return Fund": only its figure can tell."""

_MENTION = rf"(?i)\b(?:sub)?{_WORD_FOR_TOTAL}\b|{_ASIAN_WORD}"
"""The word anywhere in a cell, as in "Equity subtotal (USD)"."""

_SECURITY = (
    r"(?i)\btotal (?:return|world|international|(?:\w+ )?market\b)|\d ?%"
    r"|\b(?:fund|etf|index|swap|trust|inc|ltd|plc|corp|llc|se|s\.?a|ag|n\.?v)\.?$"
)
"""A name in which the word is no label: "Total Bond Market Fund" or "Total SE"."""

_TICKERS = ("NAV", "SUMA", "SUMMA", "SOMA")
"""In capitals these may as well be tickers."""

_TICKER_IF_NAMED = "SUM"
"""This is a ticker too, where the row has a company's name."""


class Sign(IntEnum):
    """What a row's words say of its being a total."""

    NONE = 0

    BLANK = 1
    """It has no id, and no word for a total."""

    POSSIBLE = 2
    """It has such a word, but so have some securities."""

    LIKELY = 3
    """Its id is that of a total, though the model could have it too."""

    SURE = 4


def reads_like_total(texts: pl.Series) -> pl.Series:
    """Return which cells have a word for a total in them. An empty one has none."""
    return texts.str.contains(f"{_MENTION}|{_LABEL_OF_THE_WHOLE}").fill_null(False)


def is_label(texts: pl.Series) -> pl.Series:
    """Return which cells name a total, and say nothing else."""
    return texts.str.contains(f"{_LABEL}|{_LABEL_OF_THE_WHOLE}").fill_null(False)


def may_have_totals(frame: pl.DataFrame) -> bool:
    """Return whether any row's `instrument` or `name` has a sign. This is quick."""
    ids = frame["instrument"]
    if (ids.str.starts_with(NO_ID) | ids.is_in(_TICKERS) | reads_like_total(ids)).any():
        return True
    return is_label(frame["name"]).any()


def signs_of(frame: pl.DataFrame, table: Table, portfolios: set[str]) -> Indices:
    """Return the `Sign` of each of one table's records.

    `portfolios` are those of all the positions: a line that names one is a sleeve.
    """
    ids = frame["instrument"]
    has_own_name = (frame["name"].is_not_null() & ~is_label(frame["name"])).to_numpy()
    is_ticker = ids.is_in(_TICKERS).to_numpy()
    is_ticker = is_ticker | ((ids == _TICKER_IF_NAMED).to_numpy() & has_own_name)
    is_sleeve = ids.is_in(list(portfolios)).to_numpy()
    is_whole = _matches(ids, _LABEL_OF_THE_WHOLE)

    signs = np.full(len(frame), Sign.NONE, dtype=np.intp)
    signs[is_label(frame["name"]).to_numpy()] = Sign.POSSIBLE
    signs[_matches(ids, _NAME_LIKE_TOTAL) | is_whole] = Sign.POSSIBLE
    signs[(is_whole | _totals_the_id_above(ids)) & ~is_sleeve] = Sign.LIKELY
    signs[_matches(ids, _LABEL)] = Sign.SURE
    signs[is_ticker] = Sign.POSSIBLE

    lacks_id = ids.str.starts_with(NO_ID).to_numpy()
    signs[lacks_id] = _signs_in_other_cells(frame, table, lacks_id)
    return signs


def _totals_the_id_above(ids: pl.Series) -> Mask:
    """Return which ids are like "AAA Total" under "AAA", as a spreadsheet adds them."""
    totalled = ids.str.extract(rf"(?i)^(.+) (?:sub-?)?{_WORD_FOR_TOTAL}$")
    return (totalled == ids.shift()).fill_null(False).to_numpy()


def _signs_in_other_cells(frame: pl.DataFrame, table: Table, lacks_id: Mask) -> Indices:
    """Return the signs of the rows that lack an id, from every cell that they have.

    With no figure to check it by, a cell must say nothing but that it is a total. A
    portfolio with holdings of its own is no label, whatever its name.
    """
    rows = frame.filter(lacks_id)
    has_figure = (rows["value"].is_finite() | rows["weight"].is_finite()).fill_null(
        False
    )
    holders = frame["portfolio"].filter(~lacks_id).drop_nulls().unique().implode()
    signs = np.full(len(rows), Sign.BLANK, dtype=np.intp)
    without_ids = table.only(np.isin(np.arange(len(table)), rows["_row"].to_numpy()))
    any_sign = f"{_MENTION}|{_LABEL}|{_LABEL_OF_THE_WHOLE}"
    for position in without_ids.positions_matching(any_sign):
        cells = without_ids.text(position)
        counts = ~cells.is_in(holders).fill_null(False)
        if position != table.find("portfolio"):
            counts = cells.is_not_null()
        has_mention = (counts & has_figure).to_numpy() & _matches(cells, _MENTION)
        is_sure = (counts & is_label(cells)).to_numpy()
        is_sure = is_sure | (has_mention & ~_matches(cells, _SECURITY))
        signs[has_mention] = np.maximum(signs[has_mention], Sign.POSSIBLE)
        signs[is_sure] = Sign.SURE
    return signs


def _matches(texts: pl.Series, pattern: str) -> Mask:
    return texts.str.contains(pattern).fill_null(False).to_numpy()
