"""What every section of the config is built from: strict values of each kind."""

import datetime as dt
import re
from typing import Annotated, TypeAlias
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
)

from riskbudget.errors import refusal
from riskbudget.errors.wording import quoted
from riskbudget.files.locations import is_url
from riskbudget.files.spelling import clean_name

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f]")
_SECRET_IN_QUERY = re.compile(r"(?i)sig|token|secret|key|password")
_WRITE_A_DATE = "Write it as 2026-09-30."


class Section(BaseModel):
    """A table of the config. It is frozen, and refuses a key that it does not know."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True
    )

    @field_validator("*")
    @classmethod
    def _with_clean_keys(cls, value: object) -> object:
        """Return a table of the user's own keys, such as shocks, by clean names."""
        if not isinstance(value, dict):
            return value
        cleaned = {}
        for key, item in value.items():
            name = clean_name(key)
            if name in cleaned:
                raise Invalid(
                    f"{quoted(name)} is given twice, in other white space or form",
                    "Give each name once.",
                )
            cleaned[name] = item
        return cleaned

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


def _checked_name(text: str) -> str:
    name = clean_name(text)
    if not name:
        raise Invalid("expected a name, found only white space", "Write the name.")
    return name


def _checked_location(path: str) -> str:
    if _CONTROL_CHARACTER.search(path):
        raise Invalid(
            "the path holds a control character",
            "Use / in paths: TOML reads \\n and \\t as escapes.",
        )
    # fsspec chains URLs with "::".
    for link in path.split("::"):
        url = urlsplit(link)
        if is_url(link) and (url.password or _SECRET_IN_QUERY.search(url.query)):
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
Verbatim: TypeAlias = Annotated[str, Field(min_length=1)]
Name: TypeAlias = Annotated[Verbatim, AfterValidator(_checked_name)]
Location: TypeAlias = Annotated[Verbatim, AfterValidator(_checked_location)]


def parse_date(value: dt.date | str, where: str) -> dt.date:
    """Return the date of an option or an argument, which `where` names."""
    try:
        return dt.date.fromisoformat(str(_checked_date(value)))
    except ValueError:
        what = f"expected a date, found {quoted(value)}"
        raise refusal(where, what, _WRITE_A_DATE) from None
