"""From a config's bytes, or from a dictionary, to its settings."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from riskbudget.config.consistency import inconsistencies
from riskbudget.config.faults import problems_of
from riskbudget.config.publishing import EmailSettings
from riskbudget.config.settings import Settings
from riskbudget.errors import InputError, refusal, refuse_if_any
from riskbudget.errors.diagnostics import DataWarning
from riskbudget.files.decoding import decode

_USUAL_SLIPS = {
    r"[“”‘’]": "Replace the curly quotes with straight ones.",
    r"\\": "Use / in paths, or put the text in single quotes.",
    r"=\s*[\d.]+\s*%": "Write a fraction: 0.95, not 95%.",
    r"=\s*\d+[./]\d+[./]\d+": "Write a date as 2026-09-30.",
    r"=\s*-?\d+[,' ]\d": (
        "Write a number with a decimal point and no separators: 1234.5."
    ),
    r"\xa0": "Replace the non-breaking space with a plain one.",
}
"""What a line that is not TOML may hold, and the advice for each."""


@dataclass(frozen=True)
class ParsedConfig:
    """A config's settings, with any warning about its encoding."""

    settings: Settings
    warnings: tuple[DataWarning, ...]


def parse_config(data: bytes, name: str) -> ParsedConfig:
    """Return the settings in a TOML file, or refuse it with every fault found."""
    text = decode(data, name)
    try:
        document = tomllib.loads(text.content)
    except (ValueError, RecursionError) as error:
        fix = _advice_on(str(error), text.content)
        raise refusal(name, f"not valid TOML: {error}", fix) from None
    warnings = (DataWarning(text.doubt),) if text.doubt else ()
    return ParsedConfig(validate_config(document, name), warnings)


def validate_config(document: Mapping[str, Any], name: str) -> Settings:
    """Return the settings in a dictionary, or refuse it with every fault found."""
    try:
        settings = Settings.model_validate(document)
    except ValidationError as error:
        raise InputError(*problems_of(error, Settings, name)) from None
    refuse_if_any(inconsistencies(settings, name))
    return settings


def salvage_email(data: bytes) -> EmailSettings | None:
    """Return the [email] server of a config that may be refused for something else."""
    try:
        document = tomllib.loads(decode(data, "config").content)
        return EmailSettings.model_validate(document["email"] | {"lists": ()})
    except (ValueError, KeyError, TypeError):
        return None


def _advice_on(error: str, content: str) -> str:
    """Return how to mend the line that the TOML parser's error names."""
    if line_number := re.search(r"line (\d+)", error):
        line = content.split("\n")[int(line_number[1]) - 1]
        for slip, advice in _USUAL_SLIPS.items():
            if re.search(slip, line):
                return advice
    return 'Correct that line: text needs "quotes", and a key may be given only once.'
