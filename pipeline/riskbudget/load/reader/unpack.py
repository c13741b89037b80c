"""Tells a file's kind by its first bytes, and opens gzip and zip within the limits."""

import gzip
import io
import re
import zipfile
from dataclasses import dataclass
from enum import StrEnum

from riskbudget.errors import InputError, refusal
from riskbudget.errors.wording import listing
from riskbudget.files import limits

SAVE_AS = "Save the table as CSV, .xlsx or Parquet."

_PARQUET_START = b"PAR1"
_XLS_START = b"\xd0\xcf\x11\xe0"
_GZIP_START = b"\x1f\x8b"
_ZIP_START = b"PK\x03\x04"
_EMPTY_ZIP_START = b"PK\x05\x06"
_STARTS_OF_OTHER_KINDS = {
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture",
    b"\xfd7zXZ": "an xz archive",
    b"7z\xbc\xaf": "a 7z archive",
}

_MOST_LAYERS = 3
"""How many archives, one inside another, are opened."""

_CHUNK_BYTES = 2**22
"""How much is looked at in one go, while a file's size is still in doubt."""

_UNPACKED = "bytes unpacked"
_UNPACK_IT = "Leave out what the run does not need, or give it as unpacked Parquet."


class FileKind(StrEnum):
    """The formats that hold a table."""

    PARQUET = "parquet"
    XLSX = "xlsx"
    XLS = "xls"
    TEXT = "text"


@dataclass(frozen=True)
class Unpacked:
    """A file's bytes, out of any archive, and their format."""

    kind: FileKind
    data: bytes


def unpack(data: bytes, name: str) -> Unpacked:
    """Return the content of a file. What shows no other kind is taken for text."""
    for _ in range(_MOST_LAYERS):
        if data.startswith(_PARQUET_START):
            return Unpacked(FileKind.PARQUET, data)
        if data.startswith(_XLS_START):
            return Unpacked(FileKind.XLS, data)
        if not data.startswith((_GZIP_START, _ZIP_START, _EMPTY_ZIP_START)):
            break
        inner_file = _file_inside(data, name)
        if inner_file is None:
            return Unpacked(FileKind.XLSX, data)
        data = inner_file
    _check_text(data, name)
    return Unpacked(FileKind.TEXT, data)


def _check_text(data: bytes, name: str) -> None:
    """Refuse what is plainly something else, or is too large or too wide."""
    for start, kind in _STARTS_OF_OTHER_KINDS.items():
        if data.startswith(start):
            raise refusal(name, f"expected a table, found {kind}", SAVE_AS)
    fix = limits.SAVE_AS_PARQUET
    limits.enforce(name, len(data), limits.TEXT_BYTES, "bytes of text", fix)
    # Before any decoding, which would take seconds for a file that is one endless line.
    first_line = re.split(rb"[\r\n]", data[:_CHUNK_BYTES], maxsplit=1)[0]
    separator_count = max(first_line.count(separator) for separator in b",;\t|")
    limits.enforce(name, separator_count, limits.COLUMNS, "columns")


def _file_inside(archive: bytes, name: str) -> bytes | None:
    """Return the one file in a gzip or a zip, or None if the zip is a workbook."""
    try:
        if archive.startswith(_GZIP_START):
            return _gunzip(archive, name)
        return _unzip(archive, name)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        what = f"cannot be unpacked ({error})"
        raise refusal(name, what, "Download or export it again.") from error


def _gunzip(data: bytes, name: str) -> bytes:
    # Measure first, holding nothing: the size that a gzip states cannot be trusted.
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        while stream.read(_CHUNK_BYTES):
            limits.enforce(
                name, stream.tell(), limits.TEXT_BYTES, _UNPACKED, _UNPACK_IT
            )
    return gzip.decompress(data)


def _unzip(data: bytes, name: str) -> bytes | None:
    """Return the one file in a zip, or None if the zip is an .xlsx workbook."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        stated_size = sum(entry.file_size for entry in archive.infolist())
        limits.enforce(name, stated_size, limits.TEXT_BYTES, _UNPACKED, _UNPACK_IT)
        members = [entry for entry in archive.namelist() if _is_users_file(entry)]
        if "xl/workbook.xml" in members:
            return None
        if "xl/workbook.bin" in members or "content.xml" in members:
            raise refusal(name, ".xlsb and .ods workbooks are not read", SAVE_AS)
        if len(members) != 1:
            what = f"expected one file in the zip, found {listing(members) or 'none'}"
            raise refusal(name, what, "Unpack the one you need.")
        with archive.open(members[0]) as member:
            return member.read(archive.getinfo(members[0]).file_size)


def _is_users_file(entry: str) -> bool:
    """Return whether an entry of a zip is neither a folder nor what a Mac adds."""
    return not entry.endswith(("/", ".DS_Store")) and "__MACOSX" not in entry
