"""Users' names in messages: quoted safely, listed briefly, and with hints."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

_LONGEST_QUOTE = 120
_CHOICES_SHOWN = 20
_NEAR_MISSES_SHOWN = 5


def quoted(value: object) -> str:
    """Return the value in quotes: on one line, cut short, with no control character."""
    text = str(value)
    shown = "".join(map(_printable, text[:_LONGEST_QUOTE]))
    if len(text) > _LONGEST_QUOTE:
        return f'"{shown[:_LONGEST_QUOTE]}…"'
    return f'"{shown}"'


def _printable(character: str) -> str:
    return character if character.isprintable() else repr(character)[1:-1]


def listing(names: Iterable[object], most: int = 10) -> str:
    """Return the first `most` names in quotes, and a count of the rest."""
    every = list(names)
    shown = ", ".join(map(quoted, every[:most]))
    if len(every) > most:
        return f"{shown} and {len(every) - most:,} more"
    return shown


def nearest(name: str, known: Iterable[str]) -> str | None:
    """Return the known name of which `name` may be a misspelling, if there is one."""
    choices = {choice.casefold(): choice for choice in known}
    matches = difflib.get_close_matches(name.casefold(), choices, n=1)
    return choices[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or else the choices."""
    choices = list({choice.casefold(): choice for choice in known}.values())
    if not choices:
        return "There is none to choose from."
    meant = nearest(name, choices)
    if meant is not None:
        return f"Did you mean {quoted(meant)}?"
    return f"Choose from {listing(choices, _CHOICES_SHOWN)}."


def near_misses(lacking: Iterable[str], known: Iterable[str]) -> str:
    """Return a sentence on ids that almost match known ones, or else nothing.

    The sentence starts with a space, so that it can be added to another.
    """
    lookalikes = {_loosely(name): name for name in known}
    remarks = []
    for name in lacking:
        lookalike = lookalikes.get(_loosely(name), name)
        if lookalike != name:
            difference = _difference(name, lookalike)
            remarks.append(
                f"{quoted(name)} differs from {quoted(lookalike)} only by {difference}"
            )
    if not remarks:
        return ""
    return f" Note that {'; '.join(remarks[:_NEAR_MISSES_SHOWN])}."


def _loosely(name: str) -> str:
    """Return the id without what a spreadsheet or a typist may add or drop."""
    plain = unicodedata.normalize("NFKC", name)
    bare = re.sub(r"\s+|\u200b|^'|\.0$", "", plain)
    return bare.casefold().lstrip("0")


def _difference(one: str, other: str) -> str:
    if one.casefold() == other.casefold():
        return "letter case"
    if "".join(one.split()) == "".join(other.split()):
        return "spaces"
    if one.lstrip("0") == other.lstrip("0"):
        return "leading zeros, which spreadsheets drop"
    return "case, spaces, zeros or spelling"
