"""An input in the config: one or several paths, each with its options."""

import codecs
import datetime as dt
import zoneinfo
from typing import Annotated, Literal, TypeAlias

from pydantic import BeforeValidator, Field, StrictBool, field_validator

from riskbudget.config.base import Count, Invalid, Location, Name, Section, Verbatim
from riskbudget.files.dated_paths import path_on
from riskbudget.files.spelling import clean_name

_FIGURE_COLUMNS = (
    *("value", "weight", "exposure", "price", "return", "expected_return"),
    *("volatility", "covariance", "correlation", "specific_risk"),
    *("target", "warn", "limit"),
)
"""No list in `columns` may give these: joined, 600 and 400 would read as 600 400."""


def _as_texts(value: object) -> object:
    """Return a list of texts, from one or from a list."""
    texts = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(text, str) and clean_name(text) for text in texts):
        raise Invalid(
            f"expected a text or a list of texts, found {value!r}",
            'Put each in quotes: "Equity", or ["Equity", "Cash"].',
        )
    return texts


def _as_some_texts(value: object) -> object:
    """Return what `_as_texts` does, but refuse an empty list."""
    texts = _as_texts(value)
    if not texts:
        what = "expected a text or a list of texts, found an empty list"
        raise Invalid(what, "Give at least one.")
    return texts


def _as_headers(value: object) -> object:
    """Return one header as a text, and several as a list."""
    if isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    _as_some_texts(value)
    return value


def _as_cell(value: object) -> object:
    """Return a text or a number, with a date as its text."""
    if isinstance(value, dt.date):
        return value.isoformat()
    is_text = isinstance(value, str) and clean_name(value)
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not is_text and not is_number:
        raise Invalid(
            f"expected a text, a number or a date, found {value!r}",
            'Write, say, constants = { type = "bond" }.',
        )
    return value


_Texts: TypeAlias = Annotated[tuple[Name, ...], BeforeValidator(_as_texts)]
_SomeTexts: TypeAlias = Annotated[tuple[Name, ...], BeforeValidator(_as_some_texts)]
_Headers: TypeAlias = Annotated[Name | tuple[Name, ...], BeforeValidator(_as_headers)]
_Cell: TypeAlias = Annotated[Name | float, BeforeValidator(_as_cell)]


class FileOptions(Section):
    """One entry of an input: its path, and whatever the file leaves unsaid."""

    path: Location
    portfolio: Name | None = None
    instrument: Name | None = None
    columns: dict[str, _Headers] = Field(default_factory=dict)
    where: dict[str, _SomeTexts] = Field(default_factory=dict)
    constants: dict[str, _Cell] = Field(default_factory=dict)
    section: Name | None = None
    exclude: _Texts = ()
    sheet: Verbatim | None = None
    percent: StrictBool | None = None
    missing: tuple[str | float, ...] = ()
    decimal: Literal[".", ","] | None = None
    separator: Literal[",", ";", "\t", "|"] | None = None
    header_row: Count | None = None
    date_format: Verbatim | None = None
    timezone: Name | None = None
    encoding: Name | None = None
    total_rows: StrictBool = True
    log: StrictBool = False
    jumps: StrictBool = False

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            # A look-up alone would accept codecs that are not for text, such as hex.
            "a".encode(name)
        except (LookupError, ValueError):
            raise Invalid(
                f"unknown encoding {name!r}", 'Use a name such as "utf-8" or "cp1252".'
            ) from None
        return codecs.lookup(name).name

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            zoneinfo.ZoneInfo(name)
        except (LookupError, ValueError, OSError):
            raise Invalid(
                f"unknown time zone {name!r}",
                'Use a name such as "Europe/Zurich", "America/New_York" or "UTC".',
            ) from None
        return name

    @field_validator("columns")
    @classmethod
    def _joins_no_figures(cls, columns: dict[str, _Headers]) -> dict[str, _Headers]:
        for column, headers in columns.items():
            if column in _FIGURE_COLUMNS and isinstance(headers, tuple):
                raise Invalid(
                    f"expected one header for {column}, found several",
                    "Only names can be joined. Give the one column of figures.",
                )
        return columns

    @property
    def headers(self) -> dict[str, str]:
        """Return the header of each of `columns`: "Ticker + Exchange" for a list."""
        return {
            column: given if isinstance(given, str) else " + ".join(given)
            for column, given in self.columns.items()
        }

    def path_on(self, date: dt.date) -> str:
        """Return the path, with this date in place of each {as_of}."""
        return path_on(self.path, date)


def as_entries(value: object) -> object:
    """Return a list of tables, from a path, a table, or a list of either."""
    entries = value if isinstance(value, list | tuple) else [value]
    return [{"path": entry} if isinstance(entry, str) else entry for entry in entries]


Input: TypeAlias = Annotated[tuple[FileOptions, ...], BeforeValidator(as_entries)]
