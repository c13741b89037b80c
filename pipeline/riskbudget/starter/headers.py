"""The headers under which downloads give each thing, as `normalised` spells them."""

import re
from collections.abc import Iterable

from riskbudget.load.reader.column_names import normalised

IDS = (
    *("instrument", "isin", "cusip", "sedol", "ticker", "symbol", "wkn", "figi"),
    *("ric", "valor", "tickersymbol", "issuerticker", "securityid", "instrumentid"),
    *("assetid", "identifier", "id", "code", "epic"),
)
"""From the one that is likeliest to be unique."""

VALUES = (
    *("value", "marketvalue", "currentvalue", "positionvalue", "fairvalue"),
    *("totalvalue", "totalmarketvalue", "mktvalue", "mktval", "mv", "valuation"),
    *("mktvalmarketvalue", "marketval"),
    *("wert", "marktwert", "kurswert", "valeur", "valeurdemarché", "valorisation"),
    *("controvalore", "valordemercado", "waarde", "marktwaarde", "marknadsvärde"),
)

WEIGHTS = (
    *("weight", "weighting", "portfolioweight", "allocation", "offund", "offunds"),
    *("ofnetassets", "ofnav", "ofportfolio", "ofassets", "ofaccount"),
    *("percentofaccount", "percentofportfolio", "percentofnav", "percentofassets"),
    *("gewicht", "gewichtung", "anteil", "poids", "pondération", "peso", "weging"),
)

EXPOSURES = (
    "exposure",
    "notional",
    "notionalvalue",
    "notionalamount",
    "marketexposure",
)

QUANTITIES = (
    *("quantity", "qty", "qtyquantity", "shares", "units", "contracts", "position"),
    "stück",
)

PORTFOLIOS = (
    *("portfolio", "portfolioname", "portfolioid", "portfoliocode", "accountname"),
    *("account", "accountnumber", "accountid", "clientaccountid", "fund", "fundname"),
    *("fundcode", "mandate", "depot", "konto", "portefeuille"),
)

CURRENCIES = (
    *("currency", "ccy", "currencyprimary", "currencycode", "localcurrency"),
    *("crncy", "curr", "cur", "tradingcurrency", "tradecurrency", "securitycurrency"),
    *("währung", "devise", "valuta"),
)

ASSET_CLASSES = (
    "assetclass",
    "assetcategory",
    "assettype",
    "securitytype",
    "anlageklasse",
)

CLASSIFICATIONS = (
    *ASSET_CLASSES,
    *("sector", "gicssector", "sektor", "branche", "secteur", "region", "country"),
    *("location", "land", "pays", "rating", "industry", "strategy", "manager"),
)

PRICES = (
    *("adjclose", "adjustedclose", "adjcloseprice", "adjusted", "totalreturnindex"),
    *("close", "priceclose"),
    *("closeprice", "closingprice", "closelast", "pxlast", "price", "last"),
    *("lastprice", "nav", "schlusskurs", "schluss", "kurs", "cours", "clôture"),
)
"""From the one that is likeliest to count dividends and splits."""

ADJUSTED_PRICES = PRICES[:5]

_CURRENCY_CODES = (
    "AED ARS AUD BRL CAD CHF CLP CNH CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR "
    "JPY KRW KWD MXN MYR NOK NZD PEN PHP PKR PLN QAR RON RUB SAR SEK SGD THB TRY TWD "
    "USD ZAR"
)
CURRENCY_CODE = f"(?:{_CURRENCY_CODES.replace(' ', '|')})"

_UNIT = (
    rf"(?:in)?(?:base|local|fund|reporting|{CURRENCY_CODE.lower()})(?:currency|ccy)?"
)
"""What may stand before or after the header of an amount: "Value in EUR"."""


def positions_named(headers: list[str], names: Iterable[str]) -> list[int]:
    """Return the position of each header that is one of `names`, in their order."""
    plain = [normalised(header) for header in headers]
    return [
        position
        for name in names
        for position, header in enumerate(plain)
        if header == name
    ]


def amounts_named(headers: list[str], names: Iterable[str]) -> list[int]:
    """Return the same, for headers that may also say which currency they are in."""
    pattern = re.compile(f"(?:{_UNIT})?(?:{'|'.join(names)})(?:{_UNIT})?")
    return [
        position
        for position, header in enumerate(headers)
        if pattern.fullmatch(normalised(header)) and "%" not in header
    ]


def currency_in(header: str) -> str | None:
    """Return the currency's code that a header has, as "Value (EUR)" does."""
    found = re.search(rf"(?<![A-Z]){CURRENCY_CODE}(?![A-Z])", header.upper())
    return found[0] if found else None
