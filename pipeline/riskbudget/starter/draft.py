"""A config in the making: settings, each with the reason for it."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from riskbudget.config.file_options import FileOptions


class Kind(Enum):
    """How a setting is written."""

    CHOSEN = auto()

    GAP = auto()
    """As `FILL_IN`. Its value, if it has one, serves only to go on looking."""

    OMITTED = auto()
    """A gap that is commented out, since a run refuses best without the key."""

    EXAMPLE = auto()
    """Commented out, and not printed."""

    REMARK = auto()
    """The reason alone."""


@dataclass(frozen=True)
class Setting:
    """A `key`, which may be dotted. One with a `reason` is printed as a guess."""

    key: str
    value: object
    reason: str = ""
    kind: Kind = Kind.CHOSEN

    @property
    def is_gap(self) -> bool:
        """Return whether the user has to settle it."""
        return self.kind in (Kind.GAP, Kind.OMITTED)


def gap(key: str, reason: str, meanwhile: object = None) -> Setting:
    """Return a setting that the user has to fill in."""
    return Setting(key, meanwhile, reason, Kind.GAP)


def remark(text: str) -> Setting:
    """Return something that the user should know, and that needs no key."""
    return Setting("", None, text, Kind.REMARK)


def example(key: str, value: object, reason: str = "") -> Setting:
    """Return a setting that the user may want next."""
    return Setting(key, value, reason, Kind.EXAMPLE)


@dataclass(frozen=True)
class Block:
    """The `settings` under a `header` such as "[inputs]". The first block has none.

    If it `is_example`, the header is commented out too.
    """

    header: str
    settings: list[Setting]
    is_example: bool = False


def options_of(entry: Iterable[Setting]) -> FileOptions:
    """Return the options of one file, with each gap at its value for the meantime."""
    options: dict[str, Any] = {}
    for setting in entry:
        if setting.value is None or setting.kind is Kind.EXAMPLE:
            continue
        table, _, key = setting.key.rpartition(".")
        target = options.setdefault(table, {}) if table else options
        target[key] = setting.value
    return FileOptions.model_validate(options)
