"""Tells a file's kind by its first bytes, and opens gzip and zip within the limits."""

import gzip
import io
import re
import zipfile
from typing import Literal, TypeAlias

from riskbudget.errors import InputError, refusal
from riskbudget.errors.wording import listing
from riskbudget.files import limits

Kind: TypeAlias = Literal["parquet", "xlsx", "xls", "text"]

_UNPACKED = "bytes unpacked"
_OTHER_KINDS = {
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture",
    b"\xfd7zXZ": "an xz archive",
    b"7z\xbc\xaf": "a 7z archive",
}
SAVE_AS = "Save the table as CSV, .xlsx or Parquet."


def unpack(data: bytes, name: str) -> tuple[Kind, bytes]:
    for _ in range(3):
        if data.startswith(b"PAR1"):
            return "parquet", data
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            return "xls", data
        if not data.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")):
            break
        try:
            inner = (
                _gunzip(data, name) if data.startswith(b"\x1f") else _unzip(data, name)
            )
        except (InputError, MemoryError):
            raise
        except Exception as error:
            raise refusal(
                name, f"cannot be unpacked ({error})", "Download or export it again."
            ) from error
        if inner is None:
            return "xlsx", data
        data = inner
    for mark, kind in _OTHER_KINDS.items():
        if data.startswith(mark):
            raise refusal(name, f"expected a table, found {kind}", SAVE_AS)
    limits.enforce(name, len(data), limits.TEXT_BYTES, "bytes of text")
    # Before any decoding, which would take seconds for a file that is one endless line.
    first_line = re.split(rb"[\r\n]", data[: 2**22], maxsplit=1)[0]
    limits.enforce(
        name, max(map(first_line.count, b",;\t|")), limits.COLUMNS, "columns"
    )
    return "text", data


def _gunzip(data: bytes, name: str) -> bytes:
    # Measure first, holding nothing: the size that a gzip file states cannot be trusted.
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        while stream.read(2**22):
            limits.enforce(name, stream.tell(), limits.TEXT_BYTES, _UNPACKED)
    return gzip.decompress(data)


def _unzip(data: bytes, name: str) -> bytes | None:
    """The one file inside, or None for a workbook."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.enforce(
            name,
            sum(entry.file_size for entry in archive.infolist()),
            limits.TEXT_BYTES,
            _UNPACKED,
        )
        names = [
            entry
            for entry in archive.namelist()
            if not entry.endswith(("/", ".DS_Store")) and "__MACOSX" not in entry
        ]
        if "xl/workbook.xml" in names:
            return None
        if "xl/workbook.bin" in names or "content.xml" in names:
            raise refusal(name, ".xlsb and .ods workbooks are not read", SAVE_AS)
        if len(names) != 1:
            raise refusal(
                name,
                f"expected one file in the zip, found {listing(names) or 'none'}",
                "Unpack the one you need.",
            )
        with archive.open(names[0]) as member:
            return member.read(archive.getinfo(names[0]).file_size)
