"""Bytes to text, for configs and tables alike."""

import codecs
import re
import unicodedata
from dataclasses import dataclass

from riskbudget.errors import refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAVE = 'Save it as UTF-8, or give an input its encoding, such as encoding = "cp1251".'


@dataclass(frozen=True)
class Text:
    """`content` has \\n line ends. `doubt` is a warning, where the file did not settle its encoding."""

    content: str
    encoding: str
    doubt: str | None = None


def decode(data: bytes, name: str, declared: str | None = None) -> Text:
    encoding = _marked(data) or declared or _unmarked_utf16(data)
    try:
        text = Text(data.decode(encoding or "utf-8"), encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise refusal(
                name, f"is not valid {encoding} text ({error})", _SAVE
            ) from None
        text = _western(data, name)
    content = (
        text.content.lstrip("\ufeff")
        .rstrip("\x1a")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
    )
    if re.search("[\x00-\x08\ud800-\udfff]", content):
        raise refusal(
            name,
            "expected text, found binary data",
            "Check that this is the right file, and whole.",
        )
    # A Mac may store é as two characters, and ids must match all the same.
    return Text(unicodedata.normalize("NFC", content), text.encoding, text.doubt)


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _western(data: bytes, name: str) -> Text:
    """Windows-1252, unless the bytes look like another script, which has long runs of high bytes."""
    suspect = re.search(
        rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\x95\x98-\x9f\xa1-\xff]{4}|[\xc2\xc3][\x80-\x9f\xa1-\xbf]",
        data,
    )
    first = suspect or re.search(rb"[\x80-\xff]", data)
    line = len(data[: first.end() if first else 0].splitlines())
    if suspect:
        raise refusal(
            f"{name}, line {line}",
            "the encoding is neither UTF-8 nor Windows-1252",
            _SAVE,
        )
    doubt = (
        f"{name} is not UTF-8 (see line {line}) and was read as Windows-1252. "
        "If names look wrong, save it as UTF-8 or set its encoding."
    )
    return Text(data.decode("cp1252"), "cp1252", doubt)
