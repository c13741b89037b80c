"""Bytes to text, for configs and tables alike."""

import codecs
import re
import unicodedata
from dataclasses import dataclass, replace

from riskbudget.errors import refusal

_BYTE_ORDER_MARKS = (
    # UTF-32 comes first, because its little-endian mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BYTE_ORDER_CHARACTER = "\ufeff"
_DOS_END_OF_FILE = "\x1a"

_UTF16_SAMPLE_BYTES = 2000
"""How much of a file with no mark is searched for the zero bytes of UTF-16."""

_BINARY = re.compile("[\x00-\x08\ud800-\udfff]")
"""What no text holds: a control character such as NUL, or half of a UTF-16 pair."""

_NOT_ASCII = re.compile(rb"[\x80-\xff]")

_NOT_WINDOWS_1252 = re.compile(
    # A byte that Windows-1252 does not use.
    rb"[\x81\x8d\x8f\x90\x9d]"
    # Four high bytes in a row, as in a Cyrillic word. Dashes and no-break spaces,
    # which come in runs in Western text too, do not count.
    rb"|[\x80-\x95\x98-\x9f\xa1-\xff]{4}"
    # An accented letter in UTF-8, where é would read as Ã©: the file mixes the two.
    rb"|[\xc2\xc3][\x80-\x9f\xa1-\xbf]"
)

_SAVE_AS_UTF8 = (
    'Save it as UTF-8, or give an input its encoding, such as encoding = "cp1251".'
)


@dataclass(frozen=True)
class Text:
    """A decoded file. `doubt` is a warning, where it did not settle its encoding."""

    content: str
    encoding: str
    doubt: str | None = None


def decode(data: bytes, name: str, declared: str | None = None) -> Text:
    """Return the text of a file, with plain line ends and in Unicode's form NFC.

    The encoding is the first of: what a byte order mark says, the `declared` one,
    UTF-16 if the bytes look like it, UTF-8 if they are valid, and Windows-1252.
    """
    encoding = _marked_encoding(data) or declared or _unmarked_utf16(data)
    text = _decode_as(encoding, data, name) if encoding else _guess(data, name)
    content = text.content.lstrip(_BYTE_ORDER_CHARACTER).rstrip(_DOS_END_OF_FILE)
    content = content.replace("\r\n", "\n").replace("\r", "\n")
    if _BINARY.search(content):
        raise refusal(
            name,
            "expected text, found binary data",
            "Check that this is the right file, and whole.",
        )
    # A Mac may store é as two characters, and ids must match all the same.
    return replace(text, content=unicodedata.normalize("NFC", content))


def _marked_encoding(data: bytes) -> str | None:
    """Return the encoding that the first bytes name, if they are a byte order mark."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    return None


def _unmarked_utf16(data: bytes) -> str | None:
    """Return the kind of UTF-16 if every other byte is mostly zero, as for ASCII."""
    even = data[0:_UTF16_SAMPLE_BYTES:2]
    odd = data[1:_UTF16_SAMPLE_BYTES:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _decode_as(encoding: str, data: bytes, name: str) -> Text:
    """Return the text in a known encoding, and refuse bytes that do not fit it."""
    try:
        return Text(data.decode(encoding), encoding)
    except UnicodeError as error:
        what = f"is not valid {encoding} text ({error})"
        raise refusal(name, what, _SAVE_AS_UTF8) from None


def _guess(data: bytes, name: str) -> Text:
    """Return the text as UTF-8 if it is valid as such, and else as Windows-1252."""
    try:
        return Text(data.decode("utf-8"), "utf-8")
    except UnicodeError:
        return _decode_as_windows_1252(data, name)


def _decode_as_windows_1252(data: bytes, name: str) -> Text:
    """Return the text with a warning, unless the bytes look like another script."""
    if foreign := _NOT_WINDOWS_1252.search(data):
        raise refusal(
            f"{name}, line {_line_of(foreign, data)}",
            "the encoding is neither UTF-8 nor Windows-1252",
            _SAVE_AS_UTF8,
        )
    line = _line_of(_NOT_ASCII.search(data), data)
    doubt = (
        f"{name} is not UTF-8 (see line {line}) and was read as Windows-1252. "
        "If names look wrong, save it as UTF-8 or set its encoding."
    )
    return Text(data.decode("cp1252"), "cp1252", doubt)


def _line_of(found: re.Match[bytes] | None, data: bytes) -> int:
    """Return the number of the line on which a match ends."""
    end = found.end() if found else 0
    return len(data[:end].splitlines())
