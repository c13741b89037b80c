"""An input in the config: one or several paths, each with its options."""

import codecs
import datetime as dt
from typing import Annotated, Literal, TypeAlias

from pydantic import BeforeValidator, Field, StrictBool, field_validator

from riskbudget.config.base import Count, Invalid, Location, Name, Section
from riskbudget.files.dated_paths import path_on


class FileOptions(Section):
    """One entry of an input: its path, and whatever the file leaves unsaid."""

    path: Location
    portfolio: Name | None = None
    instrument: Name | None = None
    columns: dict[str, Name] = Field(default_factory=dict)
    sheet: Name | None = None
    percent: StrictBool | None = None
    missing: tuple[str | float, ...] = ()
    decimal: Literal[".", ","] | None = None
    separator: Literal[",", ";", "\t", "|"] | None = None
    header_row: Count | None = None
    date_format: Name | None = None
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

    def path_on(self, date: dt.date) -> str:
        """Return the path, with this date in place of each {as_of}."""
        return path_on(self.path, date)


def _as_entries(value: object) -> object:
    """Return a list of tables, from a path, a table, or a list of either."""
    entries = value if isinstance(value, list | tuple) else [value]
    return [{"path": entry} if isinstance(entry, str) else entry for entry in entries]


Input: TypeAlias = Annotated[tuple[FileOptions, ...], BeforeValidator(_as_entries)]
