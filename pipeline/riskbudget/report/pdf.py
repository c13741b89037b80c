"""HTML to PDF/A-3 through WeasyPrint, with the same bytes every time and nothing read but the pack."""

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
from riskbudget.report.pages import page

_ROOT = "https://templates.invalid/"
"""Relative links in a template resolve against this. It is never contacted."""

_INSTALL_PANGO = {
    "darwin": "brew install pango",
    "win32": "pacman -S mingw-w64-x86_64-pango (in MSYS2)",
}


@cache
def weasyprint() -> Any:
    # The bundled font is all that a report needs.
    warnings.filterwarnings("ignore", "No fonts configured")
    try:
        # It prints its own advice to stdout, where a caller expects the run folder.
        with contextlib.redirect_stdout(io.StringIO()):
            import weasyprint
    except OSError as error:
        command = _INSTALL_PANGO.get(
            sys.platform,
            "sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0",
        )
        raise RiskBudgetError(
            f"PDFs need the Pango library, which is missing.\n  Run: {command}\n  Or do without: --formats html,xlsx"
        ) from error
    return weasyprint


def to_pdf(
    report: Report,
    assets: ReportAssets,
    as_of: dt.date,
    attachments: Mapping[str, bytes],
) -> bytes:
    """Every date inside the file is the as-of date, never the clock's."""
    library, stamp = weasyprint(), dt.datetime.combine(as_of, dt.time(), dt.UTC)
    fetcher, refused = _fetcher(assets)
    files = [
        library.Attachment(
            string=data,
            name=name,
            description=f"The table {name}",
            created=stamp,
            modified=stamp,
            relationship="Data",
            url_fetcher=fetcher,
        )
        for name, data in attachments.items()
    ]

    def laid_out(summary_apart: bool) -> Any:
        html = page(
            report, assets, "print", f"{stamp:%Y-%m-%dT%H:%M:%SZ}", summary_apart
        )
        return library.HTML(string=html, base_url=_ROOT, url_fetcher=fetcher).render(
            pdf_variant="pdf/a-3b"
        )

    def written() -> bytes:
        document, keys = (
            laid_out(summary_apart=True),
            [section.key for section in report.sections],
        )
        # A summary that runs over would leave a near-empty page, so then the next section follows straight on.
        if "summary" in keys[:-1]:
            following = keys[keys.index("summary") + 1]
            if not any(following in sheet.anchors for sheet in document.pages[:2]):
                document = laid_out(summary_apart=False)
        return bytes(document.write_pdf(pdf_variant="pdf/a-3b", attachments=files))

    with _fixed_font_dates(), _collected_once():
        data = written()
    if refused:
        raise refusal(
            "report.templates",
            f"the page asks for {quoted(refused[0])}, which is not among the templates",
            "Put the file in the templates folder, and link to it by its name.",
        )
    return data


def _fetcher(assets: ReportAssets) -> tuple[Any, list[str]]:
    """Serves the templates and inline data, and lists anything else that is asked for."""
    urls, refused = weasyprint().urls, []

    class Fetcher(urls.URLFetcher):  # type: ignore[misc,name-defined]
        def fetch(self, url: str, headers: object = None) -> Any:
            if url.startswith("data:"):
                return super().fetch(url)
            data = (
                assets.file(unquote(url.removeprefix(_ROOT)))
                if url.startswith(_ROOT)
                else None
            )
            if data is None:
                refused.append(url.removeprefix(_ROOT))
                raise ValueError(url)
            return urls.URLFetcherResponse(
                url,
                data,
                {
                    "Content-Type": mimetypes.guess_type(url)[0]
                    or "application/octet-stream"
                },
            )

    return Fetcher(allowed_protocols=["data"]), refused


@contextlib.contextmanager
def _fixed_font_dates() -> Iterator[None]:
    """fontTools stamps an embedded font with the time, unless this is set."""
    before = os.environ.get("SOURCE_DATE_EPOCH")
    os.environ["SOURCE_DATE_EPOCH"] = "0"
    try:
        yield
    finally:
        os.environ.pop("SOURCE_DATE_EPOCH")
        os.environ.update({} if before is None else {"SOURCE_DATE_EPOCH": before})


@contextlib.contextmanager
def _collected_once() -> Iterator[None]:
    """A layout is a great many objects that all live to its end, so searching them for garbage is wasted time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
