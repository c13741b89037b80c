"""The currency of each instrument. Where none is given, it is the run's."""

import re
from collections.abc import Iterator, Mapping, Set

from riskbudget.domain.listing import Listing
from riskbudget.domain.terms import Flaw, Terms
from riskbudget.pricing.underlyings import underlyings_of

_WORD = re.compile(r"[A-Za-z]+")


def stated_currencies(listing: Listing, terms: Terms, held: Set[str]) -> dict[str, str]:
    """Return, by id, the currency of each instrument for which any input gives one.

    A derivative with none has its underlying's. An underlying that has none, and is not
    itself `held`, has its derivatives'.
    """
    in_terms = terms.frame.select("instrument", "currency").drop_nulls()
    given = {**listing.currencies, **dict(in_terms.iter_rows())}
    currencies = dict(given)

    links = underlyings_of(terms)
    has_terms = set(terms.ids)
    for name, underlying in links:
        if name in given and underlying not in held and underlying not in has_terms:
            currencies.setdefault(underlying, given[name])
    for name, underlying in links:
        if name not in given and underlying in currencies:
            currencies[name] = currencies[underlying]
    return currencies


def flaws_of_unstated(
    unstated: Mapping[str, Set[str]], listing: Listing, known: Set[str], currency: str
) -> Iterator[tuple[str, Flaw]]:
    """Yield the instruments with no currency that are unlikely to be in the run's.

    `unstated` has the currencies of each one's holders. `known` are those with a rate.
    """
    fix = "Give its currency in instruments, or in terms."
    for name, of_holders in unstated.items():
        named = (set(_WORD.findall(name)) & known) - {currency}
        if currency not in of_holders:
            what = f"has no currency, and no portfolio that holds it is in {currency}"
            yield name, Flaw(what, fix)
        elif named and name in listing.riskless:
            yield name, Flaw("is cash that is named for a currency, but has none", fix)
