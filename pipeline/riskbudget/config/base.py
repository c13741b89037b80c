"""What every section of the config is built from: strict values, and input files."""

import codecs
import datetime as dt
import re
from typing import Annotated, Literal, TypeAlias
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    field_validator,
)

from riskbudget.errors import refusal
from riskbudget.errors.wording import quoted

DATE_IN_PATH = re.compile(r"\{as_of(?::([^{}]*))?\}")

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f]")
_SECRET_IN_QUERY = re.compile(r"(?i)sig|token|secret|key|password")
_WRITE_A_DATE = "Write it as 2026-09-30."


class Section(BaseModel):
    """A table of the config. It is frozen, and refuses a key that it does not know."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True
    )

    @classmethod
    def known_keys(cls) -> list[str]:
        """Return the keys that the table may have."""
        return list(cls.model_fields)


class Invalid(ValueError):
    """Raised by a validator: what was found, and what to do."""

    def __init__(self, what: str, fix: str) -> None:
        super().__init__(what, fix)
        self.what = what
        self.fix = fix


def _checked_date(value: object) -> object:
    if isinstance(value, dt.datetime):
        return value.date()
    if not isinstance(value, dt.date) and not _ISO_DATE.fullmatch(str(value)):
        raise Invalid(f"expected a date, found {value!r}", _WRITE_A_DATE)
    return value


def _checked_location(path: str) -> str:
    if _CONTROL_CHARACTER.search(path):
        raise Invalid(
            "the path holds a control character",
            "Use / in paths: TOML reads \\n and \\t as escapes.",
        )
    # fsspec chains URLs with "::".
    for link in path.split("::"):
        url = urlsplit(link)
        if "://" in link and (url.password or _SECRET_IN_QUERY.search(url.query)):
            raise Invalid(
                "the URL holds a secret, and the config is archived",
                "Give credentials in the environment.",
            )
    return path


Date: TypeAlias = Annotated[dt.date, BeforeValidator(_checked_date)]
Number: TypeAlias = Annotated[float, Field(strict=True)]
Positive: TypeAlias = Annotated[float, Field(strict=True, gt=0)]
Count: TypeAlias = Annotated[int, Field(strict=True, gt=0)]
WholeNumber: TypeAlias = Annotated[int, Field(strict=True, ge=0)]
Name: TypeAlias = Annotated[str, Field(min_length=1)]
Location: TypeAlias = Annotated[Name, AfterValidator(_checked_location)]


class FileOptions(Section):
    """One entry of an input: its path, and whatever the file leaves unsaid."""

    path: Location
    portfolio: Name | None = None
    instrument: Name | None = None
    columns: dict[str, Name] = {}
    sheet: Name | None = None
    percent: StrictBool | None = None
    missing: tuple[str | float, ...] = ()
    decimal: Literal[".", ","] | None = None
    separator: Literal[",", ";", "\t", "|"] | None = None
    header_row: Count | None = None
    date_format: Name | None = None
    encoding: Name | None = None
    total_rows: StrictBool = True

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
        return DATE_IN_PATH.sub(
            lambda match: date.strftime(match[1] or "%Y-%m-%d"), self.path
        )


def _as_entries(value: object) -> object:
    """Return a list of tables, from a path, a table, or a list of either."""
    entries = value if isinstance(value, list | tuple) else [value]
    return [{"path": entry} if isinstance(entry, str) else entry for entry in entries]


Input: TypeAlias = Annotated[tuple[FileOptions, ...], BeforeValidator(_as_entries)]


def parse_date(value: dt.date | str, where: str) -> dt.date:
    """Return the date of an option or an argument, which `where` names."""
    try:
        return dt.date.fromisoformat(str(_checked_date(value)))
    except ValueError:
        what = f"expected a date, found {quoted(value)}"
        raise refusal(where, what, _WRITE_A_DATE) from None
