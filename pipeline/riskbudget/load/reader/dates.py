"""Text to dates.

A month, a quarter or a year stands for its last day, and a timestamp keeps its own
calendar day.
"""

import calendar
import datetime as dt
import re
from collections.abc import Iterable
from typing import TypeAlias

_Matches: TypeAlias = list[re.Match[str]]

_EARLIEST_YEAR = 1700
_LATEST_YEAR = 2200
"""Outside these years, digits are taken for something other than a date."""

_LONGEST_DATE = 80
"""How many characters of a cell are read."""

_EXCEL_DAY_ZERO = dt.date(1899, 12, 30)

_MONTH_NAMES = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_MONTH_NUMBERS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES, start=1)
    for spelling in (name[:3], name[:4], name)
}
"""Such as 9 for "sep", "sept" and "september"."""

_DECEMBER = 12

_TIME = re.compile(
    r"[T ]+\d\d?:\d\d(:\d\d([.,]\d+)?)?"  # T16:00:00.000
    r" ?([AP]M)?"
    r" ?(Z|[A-Z]{3,4}|[-+]\d\d(:?\d\d)?)?"  # The zone: Z, CEST, +02:00
    r"(\[.*\])?$",  # The zone's name: [Europe/Paris]
    re.IGNORECASE,
)

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")

_WEEK = re.compile(rf"(?P<first>{_ISO_DATE.pattern})/(?P<last>{_ISO_DATE.pattern})")
"""How pandas writes a weekly period."""

_EITHER_ORDER = re.compile(
    r"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?(?P<year>\d{4})"
)
"""A day and a month in digits, in either order: 30/09/2026, 9/30/2026, 30. 9. 2026."""

_WEEKDAY = r"([a-z]+day, )?"
_YEAR = r"(?P<year>\d{4})"
_DAY = r"(?P<day>\d\d?)"
_MONTH_NAME = r"(?P<month>[a-z]+)\.?"

_PLAIN_FORMS = (
    # 2026-09-30, 2026/sep/30
    re.compile(rf"{_YEAR}[-/.](?P<month>\d\d?|[a-z]+)[-/.]{_DAY}"),
    # 2026, 202609, 20260930
    re.compile(rf"{_YEAR}((?P<month>\d\d)(?P<day>\d\d)?)?"),
    # 2026-09, 2026m9
    re.compile(rf"{_YEAR}[-/m](?P<month>\d\d?)"),
    # 2026 q3
    re.compile(rf"{_YEAR}[- ]?q(?P<quarter>[1-4])"),
    # 09/2026
    re.compile(rf"(?P<month>\d\d?)[/.]{_YEAR}"),
    # 30-sep-2026 and wednesday, 30th september 2026
    re.compile(rf"{_WEEKDAY}{_DAY}(st|nd|rd|th|\.)?[-/ ]?{_MONTH_NAME},?[-/ ]?{_YEAR}"),
    # sep 2026 and wednesday, september 30th, 2026
    re.compile(rf"{_WEEKDAY}{_MONTH_NAME}[-/ ]({_DAY}(st|nd|rd|th)?,?[-/ ])?{_YEAR}"),
)
"""The spellings, in lower case, that leave no doubt which part is the month."""

_ISO_DATE = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")


class AmbiguousDates(ValueError):
    """Nothing in a column tells the day from the month. The argument is an example."""


def parse_dates(
    texts: Iterable[str], date_format: str | None = None
) -> dict[str, dt.date | None]:
    """Return the date of each distinct text of one column, or None where it is none.

    `date_format` is a format of strptime, or "excel" for day numbers. Without it, the
    column as a whole must show whether the day or the month comes first.
    """
    if date_format:
        return {text: _parse_by_format(text, date_format) for text in texts}
    texts = list(texts)
    if (plain := _as_iso_dates(texts)) is not None:
        return plain
    bare_texts = {text: _bare(text) for text in texts}
    dotted, others = _in_either_order(bare_texts.values())
    # No country writes the month first between dots, so only such dates can show that.
    dotted_day_first = _order_shown(dotted) is not False
    others_day_first = _day_comes_first(others, dotted)
    return {
        text: _parse(bare, dotted_day_first if "." in bare else others_day_first)
        for text, bare in bare_texts.items()
    }


def doubt_about_order(texts: Iterable[str]) -> str | None:
    """Return a warning's words if dotted dates stand beside month-first ones."""
    not_iso = [text for text in texts if not _ISO_DATE.fullmatch(text)]
    dotted, others = _in_either_order(map(_bare, not_iso))
    open_to_both = [date[0] for date in dotted if _is_open_to_both(date)]
    if not open_to_both:
        return None
    if _order_shown(dotted) is False:
        return (
            f'"{open_to_both[0]}" was read month first, as other dates there must be. '
            'Set date_format = "%m.%d.%Y" to confirm that, or correct those.'
        )
    if _order_shown(others) is False:
        return (
            f'"{open_to_both[0]}" was read day first, but "{others[0][0]}" month '
            "first. Write all the dates one way."
        )
    return None


def _as_iso_dates(texts: list[str]) -> dict[str, dt.date | None] | None:
    """Return the dates quickly if all are written as 2026-09-30, and else None."""
    if not all(map(_ISO_DATE.fullmatch, texts)):
        return None
    return {text: _date(int(text[:4]), int(text[5:7]), int(text[8:])) for text in texts}


def _bare(text: str) -> str:
    """Return the text in lower case, and without any time."""
    if week := _WEEK.fullmatch(text):
        return _last_weekday(week["first"], week["last"]) or text
    return _TIME.sub("", text[:_LONGEST_DATE]).lower()


def _last_weekday(first: str, last: str) -> str | None:
    """Return that of the week between two ISO dates, or None if they span no week."""
    try:
        start = dt.date.fromisoformat(first)
        end = dt.date.fromisoformat(last)
    except ValueError:
        return None
    if end - start != dt.timedelta(days=6):
        return None
    days_past_friday = max(end.weekday() - calendar.FRIDAY, 0)
    return str(end - dt.timedelta(days=days_past_friday))


def _in_either_order(texts: Iterable[str]) -> tuple[_Matches, _Matches]:
    """Return the dates like 30.09.2026, and those like 30/09/2026 or 09-30-2026."""
    dates = [found for found in map(_EITHER_ORDER.fullmatch, texts) if found]
    dotted = [date for date in dates if date["mark"] == "."]
    others = [date for date in dates if date["mark"] != "."]
    return dotted, others


def _order_shown(dates: _Matches) -> bool | None:
    """Return whether most that show it have the day first; None if none shows it.

    A date shows it by a part that is too large for a month.
    """
    day_first_count = sum(int(date["first"]) > _DECEMBER for date in dates)
    month_first_count = sum(int(date["second"]) > _DECEMBER for date in dates)
    if day_first_count or month_first_count:
        return day_first_count >= month_first_count
    return None


def _is_open_to_both(date: re.Match[str]) -> bool:
    first = int(date["first"])
    second = int(date["second"])
    return first != second and max(first, second) <= _DECEMBER


def _day_comes_first(dates: _Matches, dotted: _Matches) -> bool:
    """Return the order that the dates show, or else the `dotted` ones beside them.

    If none shows it, and it matters to some date, raise AmbiguousDates.
    """
    for witnesses in (dates, dotted):
        if (day_first := _order_shown(witnesses)) is not None:
            return day_first
    for date in dates:
        if _is_open_to_both(date):
            raise AmbiguousDates(date[0])
    return True


def _parse(text: str, day_first: bool) -> dt.date | None:
    """Return the date of a text that is in lower case and has no time."""
    if found := _EITHER_ORDER.fullmatch(text):
        year = int(found["year"])
        first = int(found["first"])
        second = int(found["second"])
        if day_first:
            return _date(year, month=second, day=first)
        return _date(year, month=first, day=second)
    for form in _PLAIN_FORMS:
        if found := form.fullmatch(text):
            return _date_of_parts(found.groupdict())
    return None


def _date_of_parts(parts: dict[str, str]) -> dt.date | None:
    """Return the date of a year, with whichever of quarter, month and day are given."""
    month = _month_of_parts(parts)
    if month is None:
        return None
    day = int(parts["day"]) if parts.get("day") else None
    return _date(int(parts["year"]), month, day)


def _month_of_parts(parts: dict[str, str]) -> int | None:
    """Return the month, or the quarter's or year's last; None for an unknown name."""
    if month := parts.get("month"):
        return int(month) if month.isdecimal() else _MONTH_NUMBERS.get(month)
    if quarter := parts.get("quarter"):
        return 3 * int(quarter)
    return _DECEMBER


def _date(year: int, month: int, day: int | None) -> dt.date | None:
    """Return the date if there is such a one. With no day, it is the month's last."""
    if not _EARLIEST_YEAR <= year <= _LATEST_YEAR:
        return None
    try:
        if day is None:
            _, day = calendar.monthrange(year, month)
        return dt.date(year, month, day)
    except ValueError:
        return None


def _parse_by_format(text: str, date_format: str) -> dt.date | None:
    """Return the date of a text in the user's format, or else in ISO form."""
    try:
        if date_format == "excel":
            return _EXCEL_DAY_ZERO + dt.timedelta(days=int(float(text)))
        return _parse_by_strptime(text, date_format)
    except (ValueError, OverflowError, re.error):
        # A workbook's real dates arrive in ISO form, whatever form the typed ones have.
        return _parse(text, day_first=True) if _ISO_DATE.fullmatch(text) else None


def _parse_by_strptime(text: str, date_format: str) -> dt.date | None:
    """Return the date, or the last day of the period if the format has no day."""
    has_hour = "%H" in date_format or "%I" in date_format
    has_month = re.search("%[mbBj]", date_format)
    has_day = re.search("%[dj]", date_format)
    if not has_hour:
        text = _TIME.sub("", text)
    parsed = dt.datetime.strptime(text, date_format)
    month = parsed.month if has_month else _DECEMBER
    day = parsed.day if has_day else None
    return _date(parsed.year, month, day)
