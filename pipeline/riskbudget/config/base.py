"""The building blocks of the settings: strict scalars, periods, and the description of an input file."""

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

Period: TypeAlias = Literal["day", "week", "month", "quarter", "year"]
ViewName: TypeAlias = Literal["absolute", "benchmark", "relative", "surplus"]

PERIODS_A_YEAR = {"day": 252, "week": 52, "month": 12, "quarter": 4, "year": 1}
DATE_IN_PATH = re.compile(r"\{as_of(?::([^{}]*))?\}")


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True
    )


class Invalid(ValueError):
    """Raised by a validator: what was found, and what to do."""

    def __init__(self, what: str, fix: str) -> None:
        super().__init__(what, fix)
        self.what, self.fix = what, fix


def _date(value: object) -> object:
    if isinstance(value, dt.datetime):
        return value.date()
    if not isinstance(value, dt.date) and not re.fullmatch(
        r"\d{4}-\d\d-\d\d", str(value)
    ):
        raise Invalid(f"expected a date, found {value!r}", "Write it as 2026-09-30.")
    return value


def _location(path: str) -> str:
    if re.search(r"[\x00-\x1f]", path):
        raise Invalid(
            "the path holds a control character",
            "Use / in paths: TOML reads \\n and \\t as escapes.",
        )
    for link in path.split("::"):
        parts = urlsplit(link)
        if "://" in link and (
            parts.password
            or re.search(r"(?i)sig|token|secret|key|password", parts.query)
        ):
            raise Invalid(
                "the URL holds a secret, and the config is archived",
                "Give credentials in the environment.",
            )
    return path


Date: TypeAlias = Annotated[dt.date, BeforeValidator(_date)]
Number: TypeAlias = Annotated[float, Field(strict=True)]
Positive: TypeAlias = Annotated[float, Field(strict=True, gt=0)]
Count: TypeAlias = Annotated[int, Field(strict=True, gt=0)]
Name: TypeAlias = Annotated[str, Field(min_length=1)]
Location: TypeAlias = Annotated[str, Field(min_length=1), AfterValidator(_location)]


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
            "a".encode(name)
        except (LookupError, ValueError):
            raise Invalid(
                f"unknown encoding {name!r}", 'Use a name such as "utf-8" or "cp1252".'
            ) from None
        return codecs.lookup(name).name

    def path_on(self, date: dt.date) -> str:
        return DATE_IN_PATH.sub(
            lambda found: date.strftime(found[1] or "%Y-%m-%d"), self.path
        )


def _entries(value: object) -> object:
    entries = value if isinstance(value, list | tuple) else [value]
    return [{"path": entry} if isinstance(entry, str) else entry for entry in entries]


Input: TypeAlias = Annotated[tuple[FileOptions, ...], BeforeValidator(_entries)]


def years(horizon: str) -> float:
    """A horizon such as "10 days", in years."""
    found = re.fullmatch(
        r"(\d+(?:\.\d+)?)\s*(day|week|month|quarter|year)s?", horizon.strip().lower()
    )
    if not found or not 0 < float(found[1]) / PERIODS_A_YEAR[found[2]] <= 100:
        raise Invalid(
            f"cannot read the horizon {horizon!r}",
            'Write it as "10 days", "1 month" or "1 year".',
        )
    return float(found[1]) / PERIODS_A_YEAR[found[2]]


def parse_date(value: dt.date | str | None, where: str) -> dt.date | None:
    try:
        return None if value is None else dt.date.fromisoformat(str(_date(value)))
    except ValueError:
        raise refusal(
            where, f"expected a date, found {quoted(value)}", "Write it as 2026-09-30."
        ) from None
