"""The settings that decide what is written, how it looks, and where it goes."""

import re
from collections.abc import Iterable
from typing import Annotated, Literal, Self, TypeAlias, get_args

from pydantic import AfterValidator, Field, model_validator

from riskbudget.config.base import (
    Count,
    Invalid,
    Location,
    Name,
    Number,
    Positive,
    Section,
    ViewName,
)
from riskbudget.errors import refusal
from riskbudget.errors.wording import listing

SectionName: TypeAlias = Literal[
    "summary",
    "budgets",
    "var",
    "sources",
    "benchmark",
    "factors",
    "losses",
    "time",
    "method",
]
FORMATS = ("pdf", "html", "xlsx")


class TableSettings(Section):
    write: tuple[Name, ...] | None = None
    views: tuple[ViewName, ...] = get_args(ViewName)


def _colour(value: str) -> str:
    if not re.fullmatch(r"#[0-9a-fA-F]{6}", value):
        raise Invalid(
            f"expected a colour, found {value!r}",
            'Write six hexadecimal digits, such as "#1f4e79".',
        )
    return value


class ReportSettings(Section):
    logo: Location | None = None
    accent: Annotated[str, AfterValidator(_colour)] = "#1f4e79"
    paper: Literal["A4", "Letter"] = "A4"
    number_style: Literal["1,234.5", "1.234,5", "1 234,5", "1'234.5"] = "1,234.5"
    sections: Annotated[tuple[SectionName, ...], Field(min_length=1)] = get_args(
        SectionName
    )
    rows: Annotated[Count, Field(le=500)] = 25
    commentary: Location | dict[str, Location] | None = None
    disclaimer: str | None = None
    templates: Location | None = None

    @model_validator(mode="after")
    def _once_each(self) -> Self:
        if len(set(self.sections)) < len(self.sections):
            raise Invalid("a section is listed twice", "List each once.")
        return self


def _address(value: str) -> str:
    if not re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[A-Za-z0-9.-]+", value, re.ASCII):
        raise Invalid(
            f"expected one e-mail address, found {value!r}",
            "Write it bare, as risk@example.org.",
        )
    return value


Address: TypeAlias = Annotated[str, AfterValidator(_address)]


class MailingList(Section):
    to: Annotated[tuple[Address, ...], Field(min_length=1)]
    portfolios: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    when: Literal["always", "breach"] = "always"


class EmailSettings(Section):
    host: Name
    port: Annotated[Count, Field(lt=65536)] | None = None
    security: Literal["starttls", "tls", "none"] = "starttls"
    sender: Address
    username: Name | None = None
    password_env: Name | None = None
    ca_file: Location | None = None
    operator: Address | None = None
    attempts: Annotated[Count, Field(le=10)] = 4
    retry_seconds: Annotated[Number, Field(ge=0, le=3600)] = 2
    max_megabytes: Positive = 20
    lists: tuple[MailingList, ...] = ()

    @model_validator(mode="after")
    def _safe_login(self) -> Self:
        if bool(self.username) != bool(self.password_env):
            raise Invalid(
                "username and password_env go together", "Give both, or neither."
            )
        if self.password_env and not re.fullmatch(r"[A-Za-z_]\w*", self.password_env):
            raise Invalid(
                "password_env is not the name of a variable",
                "Name the variable, not the password.",
            )
        if self.username and self.security == "none":
            raise Invalid(
                "a login would send the password in clear",
                'Set security = "starttls" or "tls".',
            )
        return self


def parse_formats(given: Iterable[str] | str) -> tuple[str, ...]:
    """From names, or from a text such as "pdf,html" or "none"."""
    names = {
        name.strip().lower()
        for name in (given.split(",") if isinstance(given, str) else given)
    }
    if names != {"none"} and (unknown := sorted(names - set(FORMATS))):
        raise refusal(
            "formats",
            f"unknown format {listing(unknown)}",
            "Choose from pdf, html and xlsx, or give none alone.",
        )
    return tuple(name for name in FORMATS if name in names)
