"""The files that readers get, by name."""

import io
from collections.abc import Iterator, Mapping

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from riskbudget.config.publishing import ReportFormat
from riskbudget.errors.wording import listing
from riskbudget.report.assets import ReportAssets, RunLabel
from riskbudget.report.compose import compose
from riskbudget.report.font import unprintable
from riskbudget.report.overview import overview
from riskbudget.report.pages import Medium, page
from riskbudget.report.pdf import to_pdf
from riskbudget.report.workbook import to_workbook
from riskbudget.tables.arrow import to_frame
from riskbudget.tables.schema import PARQUET_METADATA

OVERVIEW = "overview.pdf"

_UNPRINTABLE_TEXTS_SHOWN = 3


def portfolio_documents(
    tables: Mapping[str, pa.Table],
    assets: ReportAssets,
    run: RunLabel,
    formats: tuple[ReportFormat, ...],
) -> dict[str, bytes]:
    """Return one portfolio's file in each format. The PDF has its tables attached."""
    frames = {name: to_frame(table) for name, table in tables.items()}
    as_of, portfolio = frames["portfolios"].select("as_of", "portfolio").row(0)
    stem = assets.stems[portfolio]
    report = compose(frames, assets, run)
    files = {}
    if ReportFormat.HTML in formats:
        files[f"{stem}.html"] = page(report, assets, Medium.SCREEN).encode()
    if ReportFormat.PDF in formats:
        attachments = {
            f"{name}.parquet": _to_parquet(table) for name, table in tables.items()
        }
        files[f"{stem}.pdf"] = to_pdf(report, assets, as_of, attachments)
    if ReportFormat.XLSX in formats:
        title = f"{assets.settings.title}: {portfolio}"
        files[f"{stem}.xlsx"] = to_workbook(frames, title, as_of)
    return files


def run_documents(
    tables: Mapping[str, pl.DataFrame],
    assets: ReportAssets,
    run: RunLabel,
    formats: tuple[ReportFormat, ...],
) -> dict[str, bytes]:
    """Return the run's index page, and for several portfolios its overview in PDF."""
    with_links = overview(tables, assets, run, formats)
    files = {"index.html": page(with_links, assets, Medium.SCREEN).encode()}
    if ReportFormat.PDF in formats and len(assets.stems) > 1:
        without_links = overview(tables, assets, run)
        as_of = tables["portfolios"]["as_of"][0]
        files[OVERVIEW] = to_pdf(without_links, assets, as_of, attachments={})
    return files


def _to_parquet(table: pa.Table) -> bytes:
    stream = io.BytesIO()
    with pq.ParquetWriter(
        stream,
        table.schema,
        compression="none",
        store_schema=False,
        write_statistics=False,
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(PARQUET_METADATA)
    return stream.getvalue()


def font_warning(
    tables: Mapping[str, pa.Table], assets: ReportAssets, name: str
) -> str | None:
    """Return a warning if the font cannot print all of the portfolio `name`'s PDF."""
    distinct_texts = dict.fromkeys(_users_texts(tables, assets, name))
    lacking = unprintable(distinct_texts)
    if not lacking:
        return None
    examples = listing(lacking, _UNPRINTABLE_TEXTS_SHOWN)
    return (
        f"The bundled font lacks characters of {examples}. The PDF takes them from "
        "this machine's fonts, or shows boxes; the HTML page and the workbook have "
        "them as typed."
    )


def _users_texts(
    tables: Mapping[str, pa.Table], assets: ReportAssets, portfolio: str
) -> Iterator[str]:
    """Yield the config's texts, and those of every table but the warnings."""
    yield assets.settings.title
    yield assets.settings.currency
    yield assets.settings.report.disclaimer or ""
    yield assets.commentary.get(portfolio, "")
    for name, table in tables.items():
        if name == "warnings":
            continue
        for column in table.columns:
            # A column of text is stored as codes into a list of its distinct texts.
            if pa.types.is_dictionary(column.type):
                yield from column.chunk(0).dictionary.to_pylist()
