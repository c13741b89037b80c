"""The periods of pandas, which it stores as counts from 1970, as their last days."""

import json
import re

import numpy as np
import pyarrow as pa

from riskbudget.domain.arrays import Dates, Indices
from riskbudget.errors import refusal
from riskbudget.errors.wording import quoted
from riskbudget.load.reader.frame import Frame

_TYPE_NAME = "pandas.period"

_FREQUENCY = re.compile(r"(?P<count>\d*)(?P<unit>[A-Za-z]+)(-(?P<end>[A-Z]{3}))?")
"""Such as M, 2M, W-FRI or Q-DEC."""

_MONTHS = (
    *("JAN", "FEB", "MAR", "APR", "MAY", "JUN"),
    *("JUL", "AUG", "SEP", "OCT", "NOV", "DEC"),
)
_WEEKDAYS = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")
_MONTHS_IN = {"M": 1, "Q": 3, "Y": 12, "A": 12}
_PERIODS_IN_A_DAY = {"D": 1, "h": 24, "H": 24, "min": 1440, "T": 1440, "s": 86400}

_DAY_ZERO = np.datetime64("1970-01-01")
_SUNDAY_OF_WEEK_ZERO = np.datetime64("1969-12-28")


def with_periods_as_dates(frame: Frame, name: str) -> Frame:
    """Return the frame with a period as its last day, or a week's last weekday."""
    if b"period[" not in (frame.schema.metadata or {}).get(b"pandas", b""):
        return frame
    table = frame.whole().replace_schema_metadata(frame.schema.metadata)
    for position, field in enumerate(frame.schema):
        frequency = _frequency(field)
        if frequency is None:
            continue
        stored = table.column(position).combine_chunks()
        counts = getattr(stored, "storage", stored)
        days = _last_days(counts.fill_null(0).to_numpy(), frequency, name)
        is_empty = counts.is_null().to_numpy(zero_copy_only=False)
        table = table.set_column(position, field.name, pa.array(days, mask=is_empty))
    return Frame.of(table)


def _frequency(field: pa.Field) -> str | None:
    """Return that of a column of periods, whether or not pandas is imported."""
    if getattr(field.type, "extension_name", None) == _TYPE_NAME:
        return str(field.type.freq)
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") != _TYPE_NAME.encode():
        return None
    try:
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    except (KeyError, TypeError, ValueError):
        return "unknown"


def _last_days(counts: Indices, frequency: str, name: str) -> Dates:
    parts = _FREQUENCY.fullmatch(frequency)
    unit = parts["unit"] if parts else None
    end = parts["end"] if parts else None
    last = counts + int((parts and parts["count"]) or 1) - 1
    if unit in _PERIODS_IN_A_DAY:
        return _DAY_ZERO + last // _PERIODS_IN_A_DAY[unit]
    if unit == "B":
        return np.busday_offset(_DAY_ZERO, last)
    if unit == "W" and end in _WEEKDAYS:
        ends = _SUNDAY_OF_WEEK_ZERO + len(_WEEKDAYS) * last + _WEEKDAYS.index(end)
        # An as-of date is rarely a Sunday, and would cut off the week that it ends.
        return np.busday_offset(ends, 0, roll="backward")
    if unit in _MONTHS_IN and (end or "DEC") in _MONTHS:
        months_before_december = _MONTHS.index("DEC") - _MONTHS.index(end or "DEC")
        next_months = (last + 1) * _MONTHS_IN[unit] - months_before_december
        next_days: Dates = next_months.astype("datetime64[M]").astype("datetime64[D]")
        return next_days - np.timedelta64(1, "D")
    raise refusal(
        name,
        f"has periods of the frequency {quoted(frequency)}, which is not read",
        "Make them dates with to_timestamp().",
    )
