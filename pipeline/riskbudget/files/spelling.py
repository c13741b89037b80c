"""The one spelling of a name, whatever invisible differences it was typed with."""

import re
import unicodedata

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
"""Soft hyphens, zero-width spaces, and marks of direction or of byte order."""

_IDLE_JOINERS = re.compile(
    "(?<![^\x00-\u024f])[\u200c\u200d]+|[\u200c\u200d]+(?![^\x00-\u024f])"
)
"""Zero-width joiners at an end or beside Latin text. In Persian they are spelling."""


def clean_name(name: str) -> str:
    """Return the name with single plain spaces, nothing invisible, and in form NFC.

    Letter case is kept, since Aa is not AA.
    """
    if not name.isascii():
        visible = _IDLE_JOINERS.sub("", _INVISIBLE.sub("", name))
        name = unicodedata.normalize("NFC", visible)
    return " ".join(name.split())
