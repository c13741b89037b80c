"""The dates for which a path such as "positions/{as_of:%Y%m%d}.csv" exists."""

import datetime as dt
import re

from riskbudget.files.locations import Location, entries_fitting, failure_to_read

DATE_IN_PATH = re.compile(r"\{as_of(?::([^{}]*))?\}")
"""The as-of date in a path, with or without a format: {as_of}, {as_of:%Y%m%d}."""

_ISO_FORMAT = "%Y-%m-%d"
"""What a bare {as_of} stands for."""

_FIELD = re.compile(r"%.")
"""One field of a date format, such as %Y."""

_ADJACENT_FIELDS = re.compile(r"(%.)+")
"""Fields with nothing between them, such as %Y%m%d."""

_DIGITS_OF_FIELD = {"%Y": r"(\d{4})", "%m": r"(\d\d)", "%d": r"(\d\d)", "%y": r"(\d\d)"}
_ANY_TEXT = "(.+?)"


def path_on(template: str, date: dt.date) -> str:
    """Return the path, with this date in place of each {as_of}."""
    return DATE_IN_PATH.sub(lambda match: date.strftime(_date_format(match)), template)


def dates_at(template: Location) -> list[dt.date]:
    """Return, in order, the dates of the files and folders that fit a dated path.

    One that cannot be read has its date too, so that no older one is taken for the
    latest. If its date cannot be told, the run stops.
    """
    path_format = DATE_IN_PATH.sub(_date_format, template.rest)
    steps = path_format.split("/")
    dates = set()
    for entry in entries_fitting(template, _ADJACENT_FIELDS.sub("*", path_format)):
        path = entry.path.removeprefix(template.root)
        # A folder that cannot be read falls short of the whole path.
        steps_left = steps[path.count("/") + 1 :]
        if date := _date_in("/".join([path, *steps_left]), path_format):
            dates.add(date)
        elif entry.error and _FIELD.search("".join(steps_left)):
            raise failure_to_read(f"{template.path} ({entry.name})", entry.error)
    return sorted(dates)


def _date_format(placeholder: re.Match[str]) -> str:
    """Return "%Y%m%d" for "{as_of:%Y%m%d}"."""
    return placeholder[1] or _ISO_FORMAT


def _date_in(path: str, path_format: str) -> dt.date | None:
    """Return the date that a path holds, or None if it does not fit the format.

    strptime takes each field once, and a path such as %Y/%Y%m%d repeats them. So the
    fields are cut out of the path first, and the last of each kind is read.
    """
    pattern = _FIELD.sub(_pattern_of_field, re.escape(path_format))
    found = re.fullmatch(pattern, path)
    if not found:
        return None
    fields = _FIELD.findall(path_format)
    try:
        text_of_field = dict(zip(fields, found.groups(), strict=True))
        date_text = "|".join(text_of_field.values())
        date_format = "|".join(text_of_field.keys())
        return dt.datetime.strptime(date_text, date_format).date()
    except ValueError:
        return None


def _pattern_of_field(field: re.Match[str]) -> str:
    return _DIGITS_OF_FIELD.get(field[0], _ANY_TEXT)
