"""The option `timezone`: the day on which a timestamp falls in another zone."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

TIME_OF_DAY = r"\d:\d\d"

_TIME = re.compile(
    r"(?<![\d:])(?P<hour>\d\d?):(?P<minute>\d\d)(:\d\d([.,]\d+)?)?"
    r" ?(?P<half>[AP]M\b)?"
    r" ?(?P<name>[A-Z]{1,4}\b)?"  # Z, CEST
    r"((?P<sign>[-+])(?P<hours>\d\d?)(:?(?P<minutes>\d\d))?)?",  # +02:00
    re.IGNORECASE,
)

_HOURS_EAST = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "PST": -8, "PDT": -7, "JST": 9, "HKT": 8, "SGT": 8},
}
"""The abbreviations that markets use for one zone only. CST, IST and BST are not."""

_HOURS_IN_HALF_A_DAY = 12


def has_zone(text: str) -> bool:
    """Return whether the text has a time with an offset or the name of a zone."""
    found = _TIME.search(text)
    return bool(found and (found["name"] or found["sign"]))


def day_in_zone(text: str, own_day: dt.date, zone: str) -> dt.date | None:
    """Return the day in `zone` of a timestamp that is written with `own_day`.

    One with no zone keeps that day. One whose zone or time cannot be read gives None.
    """
    found = _TIME.search(text)
    if not found or not has_zone(text):
        return own_day
    offset = _offset(found)
    if offset is None:
        return None
    hour = int(found["hour"])
    if found["half"]:
        hour %= _HOURS_IN_HALF_A_DAY
        hour += _HOURS_IN_HALF_A_DAY if found["half"].upper() == "PM" else 0
    midnight = dt.datetime.combine(own_day, dt.time(), dt.UTC)
    try:
        moment = midnight + dt.timedelta(hours=hour, minutes=int(found["minute"]))
        return (moment - offset).astimezone(ZoneInfo(zone)).date()
    except OverflowError:
        return None


def _offset(time: re.Match[str]) -> dt.timedelta | None:
    """Return how far the time is ahead of UTC, or None for an unknown abbreviation."""
    if time["sign"]:
        minutes = int(time["minutes"] or 0)
        offset = dt.timedelta(hours=int(time["hours"]), minutes=minutes)
        return offset if time["sign"] == "+" else -offset
    hours = _HOURS_EAST.get(time["name"].upper())
    return None if hours is None else dt.timedelta(hours=hours)
