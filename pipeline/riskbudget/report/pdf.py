"""HTML to PDF/A-3 through WeasyPrint.

The bytes are the same every time, and nothing is read but the report's assets.
"""

import contextlib
import datetime as dt
import gc
import io
import mimetypes
import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any
from urllib.parse import unquote

from riskbudget.errors import RiskBudgetError, refusal
from riskbudget.errors.wording import quoted
from riskbudget.report.assets import ReportAssets
from riskbudget.report.blocks import Report
from riskbudget.report.pages import Medium, page

_VARIANT = "pdf/a-3b"

_BASE_URL = "https://templates.invalid/"
"""Relative links in a template resolve against this. It is never contacted."""

_FONT_DATE_VARIABLE = "SOURCE_DATE_EPOCH"

_INSTALL_PANGO = {
    "darwin": "brew install pango",
    "win32": "pacman -S mingw-w64-x86_64-pango (in MSYS2)",
}
_INSTALL_PANGO_ELSEWHERE = (
    "sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0"
)


@cache
def weasyprint() -> Any:
    """Return the WeasyPrint module, or fail with how to install what it lacks."""
    # The bundled font is all that a report needs.
    warnings.filterwarnings("ignore", "No fonts configured")
    try:
        # It prints its own advice to stdout, where a caller expects the run folder.
        with contextlib.redirect_stdout(io.StringIO()):
            import weasyprint
    except OSError as error:
        command = _INSTALL_PANGO.get(sys.platform, _INSTALL_PANGO_ELSEWHERE)
        raise RiskBudgetError(
            "PDFs need the Pango library, which is missing.\n"
            f"  Run: {command}\n"
            "  Or do without: --formats html,xlsx"
        ) from error
    return weasyprint


def to_pdf(
    report: Report,
    assets: ReportAssets,
    as_of: dt.date,
    attachments: Mapping[str, bytes],
) -> bytes:
    """Return the report as a PDF. Each date in it is `as_of`, never the clock's."""
    timestamp = dt.datetime.combine(as_of, dt.time(), dt.UTC)
    fetcher = _asset_fetcher(assets)
    attached = [
        _attachment(name, data, timestamp, fetcher)
        for name, data in attachments.items()
    ]
    with _fixed_font_dates(), _garbage_collection_paused():
        pdf = _written(report, assets, timestamp, fetcher, attached)
    if fetcher.refused:
        first_refused = quoted(fetcher.refused[0])
        raise refusal(
            "report.templates",
            f"the page asks for {first_refused}, which is not among the templates",
            "Put the file in the templates folder, and link to it by its name.",
        )
    return pdf


def _attachment(name: str, data: bytes, timestamp: dt.datetime, fetcher: Any) -> Any:
    return weasyprint().Attachment(
        string=data,
        name=name,
        description=f"The table {name}",
        created=timestamp,
        modified=timestamp,
        relationship="Data",
        url_fetcher=fetcher,
    )


def _written(
    report: Report,
    assets: ReportAssets,
    timestamp: dt.datetime,
    fetcher: Any,
    attached: list[Any],
) -> bytes:
    """Return the PDF, with the summary on a page of its own if it fits on one."""
    document = _laid_out(report, assets, timestamp, fetcher, summary_apart=True)
    # A summary that runs over would leave a near-empty page, so then the next section
    # follows straight on.
    if _summary_runs_over(report, document):
        document = _laid_out(report, assets, timestamp, fetcher, summary_apart=False)
    return bytes(document.write_pdf(pdf_variant=_VARIANT, attachments=attached))


def _laid_out(
    report: Report,
    assets: ReportAssets,
    timestamp: dt.datetime,
    fetcher: Any,
    *,
    summary_apart: bool,
) -> Any:
    """Return WeasyPrint's document: the report, broken into pages."""
    created = f"{timestamp:%Y-%m-%dT%H:%M:%SZ}"
    html = page(
        report, assets, Medium.PRINT, created=created, summary_apart=summary_apart
    )
    parsed = weasyprint().HTML(string=html, base_url=_BASE_URL, url_fetcher=fetcher)
    return parsed.render(pdf_variant=_VARIANT)


def _summary_runs_over(report: Report, document: Any) -> bool:
    """Return whether a section follows the summary, and starts after page two."""
    keys = [section.key for section in report.sections]
    if "summary" not in keys[:-1]:
        return False
    following = keys[keys.index("summary") + 1]
    first_two_pages = document.pages[:2]
    return not any(following in each.anchors for each in first_two_pages)


def _asset_fetcher(assets: ReportAssets) -> Any:
    """Return what WeasyPrint reads a page's links through."""
    urls = weasyprint().urls

    # It is defined here because its base is imported only when a PDF is wanted.
    class AssetFetcher(urls.URLFetcher):  # type: ignore[misc,name-defined]
        """Serves the templates and inline data, and logs all else in `refused`."""

        def __init__(self) -> None:
            super().__init__(allowed_protocols=["data"])
            self.refused: list[str] = []

        def fetch(self, url: str, headers: object = None) -> Any:
            """Return the file at the URL, or raise ValueError."""
            if url.startswith("data:"):
                return super().fetch(url)
            data = _asset_at(url, assets)
            if data is None:
                self.refused.append(url.removeprefix(_BASE_URL))
                raise ValueError(url)
            content_type = mimetypes.guess_type(url)[0] or "application/octet-stream"
            return urls.URLFetcherResponse(url, data, {"Content-Type": content_type})

    return AssetFetcher()


def _asset_at(url: str, assets: ReportAssets) -> bytes | None:
    """Return the file among the templates that a relative link leads to, if any."""
    if not url.startswith(_BASE_URL):
        return None
    return assets.file(unquote(url.removeprefix(_BASE_URL)))


@contextlib.contextmanager
def _fixed_font_dates() -> Iterator[None]:
    """Keep fontTools from stamping an embedded font with the time."""
    earlier_value = os.environ.get(_FONT_DATE_VARIABLE)
    os.environ[_FONT_DATE_VARIABLE] = "0"
    try:
        yield
    finally:
        if earlier_value is None:
            del os.environ[_FONT_DATE_VARIABLE]
        else:
            os.environ[_FONT_DATE_VARIABLE] = earlier_value


@contextlib.contextmanager
def _garbage_collection_paused() -> Iterator[None]:
    """Turn the collector off for the block.

    A layout is a great many objects that all live to its end, so searching them for
    garbage is wasted time.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
