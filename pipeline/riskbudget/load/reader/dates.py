"""Text to dates. A month, a quarter or a year stands for its last day, and a timestamp keeps its own calendar day."""

import calendar
import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    name[:size]: number
    for number, name in enumerate(_NAMES.split(), 1)
    for size in (3, 4, 9)
}
_TIME = re.compile(
    r"[T ]+\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([AP]M)? ?(Z|[A-Z]{3,4}|[-+]\d\d(:?\d\d)?)?(\[.*\])?$",
    re.IGNORECASE,
)
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})")
_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<y>\d{4})[-/.](?P<m>\d\d?|[a-z]+)[-/.](?P<d>\d\d?)",
        r"(?P<y>\d{4})((?P<m>\d\d)(?P<d>\d\d)?)?",
        r"(?P<y>\d{4})[-/m](?P<m>\d\d?)",
        r"(?P<y>\d{4})[- ]?q(?P<q>[1-4])",
        r"(?P<m>\d\d?)[/.](?P<y>\d{4})",
        r"([a-z]+day, )?(?P<d>\d\d?)(st|nd|rd|th|\.)?[-/ ]?(?P<m>[a-z]+)\.?,?[-/ ]?(?P<y>\d{4})",
        r"([a-z]+day, )?(?P<m>[a-z]+)\.?[-/ ]((?P<d>\d\d?)(st|nd|rd|th)?,?[-/ ])?(?P<y>\d{4})",
    )
]


class AmbiguousDates(ValueError):
    """Nothing in the column tells the day from the month. The argument is an example."""


def parse_dates(
    texts: Iterable[str], date_format: str | None = None
) -> dict[str, dt.date | None]:
    """Each distinct text of one column with its date, or None where it is not one."""
    if date_format:
        return {text: _by_format(text, date_format) for text in texts}
    bare = {text: _TIME.sub("", text[:80]).lower() for text in texts}
    day_first = _day_comes_first(
        [found for text in bare.values() if (found := _DAY_AND_MONTH.fullmatch(text))]
    )
    return {text: _parse(cut, day_first) for text, cut in bare.items()}


def _day_comes_first(dates: list[re.Match[str]]) -> bool:
    days, months = (sum(int(date[part]) > 12 for date in dates) for part in (1, 3))
    # No country writes the month first between dots.
    unsettled = [
        date[0] for date in dates if date[2] != "." and int(date[1]) != int(date[3])
    ]
    if unsettled and not days and not months:
        raise AmbiguousDates(unsettled[0])
    return days >= months


def _parse(text: str, day_first: bool) -> dt.date | None:
    if found := _DAY_AND_MONTH.fullmatch(text):
        day, month = (found[1], found[3]) if day_first else (found[3], found[1])
        return _date(int(found[4]), int(month), int(day))
    for form in _FORMS:
        if found := form.fullmatch(text):
            parts = found.groupdict()
            month = parts.get("m") or str(3 * int(parts.get("q") or 4))
            number = int(month) if month.isdecimal() else _MONTHS.get(month, 0)
            return _date(
                int(parts["y"]), number, int(parts["d"]) if parts.get("d") else None
            )
    return None


def _date(year: int, month: int, day: int | None) -> dt.date | None:
    with suppress(ValueError):
        if 1700 <= year <= 2200:
            return dt.date(
                year, month, calendar.monthrange(year, month)[1] if day is None else day
            )
    return None


def _by_format(text: str, date_format: str) -> dt.date | None:
    with suppress(ValueError, OverflowError, re.error):
        if date_format == "excel":
            return dt.date(1899, 12, 30) + dt.timedelta(days=int(float(text)))
        found = dt.datetime.strptime(
            text if "%H" in date_format or "%I" in date_format else _TIME.sub("", text),
            date_format,
        )
        has_month = re.search("%[mbBj]", date_format)
        return _date(
            found.year,
            found.month if has_month else 12,
            found.day if re.search("%[dj]", date_format) else None,
        )
    # A workbook's real dates arrive in ISO form, whatever form the typed ones have.
    return _parse(text, True) if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else None
