"""Reads a config, and words each fault in it for the person who wrote it."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from riskbudget.config.base import Invalid
from riskbudget.config.publishing import EmailSettings
from riskbudget.config.settings import Settings, check_consistency
from riskbudget.errors import InputError, Problem, refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import quoted, suggestion
from riskbudget.files.decoding import decode

_TOML_HINTS = (
    (r"[“”‘’]", "Replace the curly quotes with straight ones."),
    (r"\\", "Use / in paths, or put the text in single quotes."),
    (r"=\s*[\d.]+\s*%", "Write a fraction: 0.95, not 95%."),
    (r"=\s*\d+[./]\d+[./]\d+", "Write a date as 2026-09-30."),
    (
        r"=\s*-?\d+[,' ]\d",
        "Write a number with a decimal point and no separators: 1234.5.",
    ),
    (r"\xa0", "Replace the non-breaking space with a plain one."),
)


def parse_config(data: bytes, name: str, diagnostics: Diagnostics) -> Settings:
    text = decode(data, name)
    if text.doubt:
        diagnostics.warn(text.doubt)
    try:
        document = tomllib.loads(text.content)
    except (ValueError, RecursionError) as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.content.split("\n")[int(number[1]) - 1] if number else ""
        hints = (hint for pattern, hint in _TOML_HINTS if re.search(pattern, line))
        fix = next(
            hints,
            'Correct that line: text needs "quotes", and a key may be given only once.',
        )
        raise refusal(name, f"not valid TOML: {error}", fix) from None
    return validate_config(document, name)


def validate_config(document: Mapping[str, Any], name: str) -> Settings:
    try:
        settings = Settings.model_validate(document)
    except ValidationError as error:
        raise InputError(*problems_of(error, Settings, name)) from None
    diagnostics = Diagnostics()
    check_consistency(settings, name, diagnostics)
    diagnostics.stop_if_refused()
    return settings


def problems_of(
    error: ValidationError, root: type[BaseModel], name: str
) -> list[Problem]:
    details = error.errors()
    # A list that lost its only entry to another fault is not itself at fault.
    inner = {
        detail["loc"][:depth]
        for detail in details
        for depth in range(len(detail["loc"]))
    }
    return [
        _problem(detail, root, name)
        for detail in details
        if detail["type"] != "too_short" or detail["loc"] not in inner
    ]


def _problem(detail: ErrorDetails, root: type[BaseModel], name: str) -> Problem:
    place = detail["loc"]
    key = "".join(
        f"[{part + 1}]" if isinstance(part, int) else f".{part}"
        for part in place
        if "[" not in str(part)
    )
    where = f"{name}, {key.lstrip('.')}" if key else name
    if isinstance(cause := detail.get("ctx", {}).get("error"), Invalid):
        return Problem(where, cause.what, cause.fix)
    if detail["type"] == "extra_forbidden":
        return Problem(
            where,
            "unknown key",
            _unknown_key(str(place[-1]), _section_at(root, place[:-1]), root),
        )
    if detail["type"] == "missing":
        return Problem(
            where, "is missing", "Add it; `riskbudget init` writes a commented example."
        )
    if detail["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", detail["msg"])
        fix = suggestion(str(detail["input"]), choices)
        return Problem(
            where,
            f"expected {detail['ctx']['expected']}, found {quoted(detail['input'])}",
            fix,
        )
    plain = {
        "tuple_type": "expected a list in [brackets]",
        "model_type": "expected a table",
        "too_short": "expected an entry",
    }
    expected = plain.get(
        detail["type"],
        detail["msg"].replace("Input should be", "expected").replace("a valid", "a"),
    )
    found = (
        "a table" if isinstance(detail["input"], Mapping) else quoted(detail["input"])
    )
    return Problem(
        where,
        f"{expected}, found {found}",
        "Correct the value. Figures are unquoted fractions: 0.15, not 15.",
    )


def _unknown_key(key: str, section: type[BaseModel], root: type[BaseModel]) -> str:
    if section is not root and key in root.model_fields:
        return "It belongs at the top of the file, before the first [section]."
    return suggestion(key, section.model_fields)


def _section_at(root: type[BaseModel], place: tuple[int | str, ...]) -> type[BaseModel]:
    section = root
    for part in place:
        pending: list[Any] = (
            [section.model_fields[part].annotation] if isinstance(part, str) else []
        )
        while pending:
            kind = pending.pop()
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                section = kind
                break
            pending.extend(get_args(kind))
    return section


def salvage_email(data: bytes) -> EmailSettings | None:
    """The [email] section of a config that may be refused for something else."""
    try:
        return EmailSettings.model_validate(
            tomllib.loads(decode(data, "config").content)["email"] | {"lists": ()}
        )
    except (ValueError, KeyError, TypeError):
        return None
