"""The coupons of a bond, or of a swap's fixed leg, for one unit of face."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Dates, Indices, Vector
from riskbudget.domain.terms import Flaw, Terms
from riskbudget.pricing.payments import Payments
from riskbudget.pricing.pricer import MATURITY, Check, Term, TermKind

COUPON = Term("coupon", TermKind.RATE, is_required=True)
FREQUENCY = Term("frequency", TermKind.NUMBER, default=2)
DAY_COUNT = Term("day_count", TermKind.WORD, default="30/360")

COUPON_TERMS = (COUPON, MATURITY.required, FREQUENCY, DAY_COUNT)

_FREQUENCIES = (1, 2, 3, 4, 6, 12)
_DAY_COUNTS = ("30/360", "act/act", "act/360", "act/365")
_MOST_YEARS = 200


@dataclass(frozen=True)
class Coupons:
    """The `payments`, with the face in the last, and each one's `accrued` interest (n).

    `times` has the years to each payment by the day count, which a yield uses.
    """

    payments: Payments
    accrued: Vector
    times: Vector


def check_coupon_terms(terms: Terms, as_of: dt.date) -> Iterator[Check]:
    """Yield what is wrong with a maturity, a frequency or a day count."""
    days_left = terms.dates(MATURITY.name) - np.datetime64(as_of)
    yield Check(
        days_left <= np.timedelta64(0, "D"),
        Flaw(
            f"has matured by {as_of}",
            "Remove the position, hold what it is owed as cash, or correct maturity.",
        ),
    )
    yield Check(
        days_left > np.timedelta64(365 * _MOST_YEARS, "D"),
        Flaw(
            f"matures in more than {_MOST_YEARS} years",
            "Give a perpetual a duration in place of its terms.",
        ),
    )
    yield Check(
        ~np.isin(terms.numbers(FREQUENCY.name), _FREQUENCIES),
        Flaw(
            "has a frequency other than 1, 2, 3, 4, 6 or 12",
            "Give its coupons in a year. With a coupon of 0, leave the cell empty.",
        ),
    )
    yield Check(
        ~np.isin(_day_counts(terms), range(len(_DAY_COUNTS))),
        Flaw("has an unknown day_count", "Write 30/360, ACT/ACT, ACT/360 or ACT/365."),
    )


def coupons_of(terms: Terms, as_of: dt.date) -> Coupons:
    """Return what is still to be paid. A coupon that is due on `as_of` has been.

    Dates step back from the maturity by whole months, unadjusted. A coupon is the rate
    times its period's part of a year.
    """
    today = np.datetime64(as_of)
    maturities = terms.dates(MATURITY.name)
    frequencies = terms.numbers(FREQUENCY.name)
    months = (12 / frequencies).astype(np.intp)

    months_left = (_months(maturities) - _months(today)).astype(np.intp)
    counts = months_left // months
    counts += _months_before(maturities, counts * months) > today

    owners = np.repeat(np.arange(len(terms)), counts)
    lasts = np.cumsum(counts) - 1
    firsts = lasts - counts + 1
    months_back = (lasts[owners] - np.arange(len(owners))) * months[owners]
    ends = _months_before(maturities[owners], months_back)
    starts = _months_before(maturities[owners], months_back + months[owners])

    day_counts = _day_counts(terms)
    periods_a_year = (ends - starts).astype(np.float64) * frequencies[owners]
    parts = _parts_of_a_year(starts, ends, day_counts[owners], periods_a_year)
    elapsed = _parts_of_a_year(
        starts[firsts], np.full(len(terms), today), day_counts, periods_a_year[firsts]
    )

    rates = terms.numbers(COUPON.name)
    amounts = rates[owners] * parts
    amounts[lasts] += 1

    return Coupons(
        payments=Payments(len(terms), owners, ends, amounts),
        accrued=rates * elapsed,
        times=_running_sums(parts, firsts, counts) - elapsed[owners],
    )


def _running_sums(figures: Vector, firsts: Indices, counts: Indices) -> Vector:
    """Return the sum so far of each instrument's own figures."""
    sums = figures.copy()
    for step in range(1, counts.max()):
        places = firsts[counts > step] + step
        sums[places] += sums[places - 1]
    return sums


def _day_counts(terms: Terms) -> Indices:
    """Return each one's place in `_DAY_COUNTS`, or −1."""
    places = {name: place for place, name in enumerate(_DAY_COUNTS)}
    spellings = [text.replace("actual", "act") for text in terms.texts(DAY_COUNT.name)]
    return np.array([places.get(text, -1) for text in spellings], dtype=np.intp)


def _parts_of_a_year(
    starts: Dates, ends: Dates, day_counts: Indices, days_a_year: Vector
) -> Vector:
    """Return the time from each start to its end. 30/360 is the bond basis.

    ACT/ACT is ICMA's, whose `days_a_year` are the coupon period's times the frequency.
    """
    first_days = np.minimum(_day_of_month(starts), 30)
    last_days = _day_of_month(ends)
    last_days = np.where(first_days == 30, np.minimum(last_days, 30), last_days)
    whole_months = (_months(ends) - _months(starts)).astype(np.intp)
    in_thirties = 30 * whole_months + last_days - first_days

    days = (ends - starts).astype(np.float64)
    by_day_count = [in_thirties / 360, days / days_a_year, days / 360, days / 365]
    return np.asarray(np.choose(day_counts, by_day_count))


def _months_before(dates: Dates, months: Indices) -> Dates:
    """Return the same day of an earlier month, or its last if it is shorter."""
    month = _months(dates) - months
    same_day = month.astype("datetime64[D]") + (_day_of_month(dates) - 1)
    return np.asarray(np.minimum(same_day, (month + 1).astype("datetime64[D]") - 1))


def _months(dates: Dates | np.datetime64) -> Dates:
    return np.asarray(dates).astype("datetime64[M]")


def _day_of_month(dates: Dates) -> Indices:
    return np.asarray((dates - _months(dates)).astype(np.intp) + 1)
