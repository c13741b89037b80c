"""The two examples: their configs, and the inputs that go with them."""

import io

import polars as pl

from riskbudget.demo import book, pension
from riskbudget.files.bundled import bundled

DEMOS = {"pension": pension.DATES, "book": book.DATES}


def demo_files() -> dict[str, bytes]:
    folder = bundled("config") / "demo"
    files = {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in sorted(folder.rglob("*"))
        if path.is_file()
    }
    for name, tables in (("pension", pension.inputs()), ("book", book.inputs())):
        files |= {
            f"{name}/{table}.parquet": _parquet(frame)
            for table, frame in tables.items()
        }
    return files


def _parquet(frame: pl.DataFrame) -> bytes:
    stream = io.BytesIO()
    frame.rechunk().write_parquet(stream)
    return stream.getvalue()
