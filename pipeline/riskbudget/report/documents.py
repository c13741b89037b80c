"""The files that readers get, by name."""

import io
from collections.abc import Iterator, Mapping

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from riskbudget.errors.wording import listing
from riskbudget.report.assets import ReportAssets, RunLabel
from riskbudget.report.compose import compose
from riskbudget.report.font import unprintable
from riskbudget.report.overview import overview
from riskbudget.report.pages import page
from riskbudget.report.pdf import to_pdf
from riskbudget.report.workbook import to_workbook
from riskbudget.tables.arrow import to_frame
from riskbudget.tables.schema import FORMAT_VERSION

OVERVIEW = "overview.pdf"


def portfolio_documents(
    tables: Mapping[str, pa.Table],
    assets: ReportAssets,
    run: RunLabel,
    formats: tuple[str, ...],
) -> dict[str, bytes]:
    frames, files = {name: to_frame(table) for name, table in tables.items()}, {}
    as_of, name = frames["portfolios"].select("as_of", "portfolio").row(0)
    stem, report = assets.stems[name], compose(frames, assets, run)
    if "html" in formats:
        files[f"{stem}.html"] = page(report, assets, "screen").encode()
    if "pdf" in formats:
        files[f"{stem}.pdf"] = to_pdf(
            report,
            assets,
            as_of,
            {f"{table}.parquet": _parquet(rows) for table, rows in tables.items()},
        )
    if "xlsx" in formats:
        files[f"{stem}.xlsx"] = to_workbook(
            frames, f"{assets.settings.title}: {name}", as_of
        )
    return files


def run_documents(
    tables: Mapping[str, pl.DataFrame],
    assets: ReportAssets,
    run: RunLabel,
    formats: tuple[str, ...],
) -> dict[str, bytes]:
    files = {
        "index.html": page(
            overview(tables, assets, run, formats), assets, "screen"
        ).encode()
    }
    if "pdf" in formats and len(assets.stems) > 1:
        files[OVERVIEW] = to_pdf(
            overview(tables, assets, run), assets, tables["portfolios"]["as_of"][0], {}
        )
    return files


def _parquet(table: pa.Table) -> bytes:
    stream = io.BytesIO()
    with pq.ParquetWriter(
        stream,
        table.schema,
        compression="none",
        store_schema=False,
        write_statistics=False,
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(
            {"riskbudget.format_version": str(FORMAT_VERSION)}
        )
    return stream.getvalue()


def font_warning(
    tables: Mapping[str, pa.Table], assets: ReportAssets, name: str
) -> str | None:
    def texts() -> Iterator[str]:
        settings = assets.settings
        yield from (
            settings.title,
            settings.currency,
            settings.report.disclaimer or "",
            assets.commentary.get(name, ""),
        )
        for key, table in tables.items():
            for column in table.columns if key != "warnings" else ():
                if pa.types.is_dictionary(column.type):
                    yield from column.chunk(0).dictionary.to_pylist()

    if lacking := unprintable(dict.fromkeys(texts())):
        return (
            f"The bundled font lacks characters of {listing(lacking, 3)}. The PDF takes them from this machine's "
            "fonts, or shows boxes; the HTML page and the workbook have them as typed."
        )
    return None
