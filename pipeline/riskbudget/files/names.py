"""Users' names as file names that are safe on every system."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

_STEMS_OF_THE_RUN = frozenset({"index", "overview", "manifest", "tables", "inputs"})

_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
"""Names that Windows gives to no file, such as "nul" and "com1"."""

_UNSAFE_CHARACTERS = re.compile(r"[^a-z0-9]+")

_STROKED_TO_PLAIN = str.maketrans("łøđı", "lodi")
"""Letters that Unicode does not split into a plain letter and an accent."""

_LONGEST_SLUG = 60
_STEM_CHECKSUM_DIGITS = 8


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """Return for each name a stem that is safe on every file system.

    One that is taken, or shared, gets a checksum of the real name.
    """
    slugs = {name: slug(name) for name in names}
    uses = Counter(slugs.values())
    stems = {}
    for name, stem in slugs.items():
        if uses[stem] == 1 and _is_free(stem):
            stems[name] = stem
        else:
            checksum = hashlib.sha256(name.encode()).hexdigest()
            stems[name] = f"{stem or 'portfolio'}_{checksum[:_STEM_CHECKSUM_DIGITS]}"
    return stems


def _is_free(stem: str) -> bool:
    if not stem or stem in _STEMS_OF_THE_RUN:
        return False
    return not _WINDOWS_DEVICE.fullmatch(stem)


def slug(name: str) -> str:
    """Return the name in a to z, digits and hyphens: "Łódź A/B" gives "lodz-a-b"."""
    unstroked = name.casefold().translate(_STROKED_TO_PLAIN)
    decomposed = unicodedata.normalize("NFKD", unstroked)
    unaccented = "".join(
        character for character in decomposed if not unicodedata.combining(character)
    )
    hyphenated = _UNSAFE_CHARACTERS.sub("-", unaccented)
    return hyphenated[:_LONGEST_SLUG].strip("-")
