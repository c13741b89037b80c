"""All that rendering may read: settings, templates, and the files that they name."""

import base64
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

from riskbudget.config.publishing import ReportSettings
from riskbudget.config.settings import Settings, check_pattern, matching
from riskbudget.errors import Problem, refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, suggestion
from riskbudget.files.bundled import bundled
from riskbudget.files.decoding import decode
from riskbudget.files.names import file_stems
from riskbudget.report.look import Look
from riskbudget.report.style import Style

Fetch: TypeAlias = Callable[[str], Mapping[str, bytes]]
"""Maps a path in the config to its files, by their names inside it."""

_PICTURE_OPENINGS = {
    "png": re.compile(rb"\x89PNG"),
    "jpeg": re.compile(rb"\xff\xd8\xff"),
    "svg+xml": re.compile(rb"(?s).{0,1000}<svg"),
}
"""How a file of each image type starts. An SVG may open with `<?xml …?>` first."""


@dataclass(frozen=True)
class RunLabel:
    """What a report says of its own run.

    `checksums` has one for each input, by its key in the config.
    """

    name: str
    fingerprint: str
    restates: str | None
    compared_with: str | None
    checksums: dict[str, str]


@dataclass(frozen=True)
class ReportAssets:
    """What a run's reports are made with, apart from the tables."""

    settings: Settings

    overrides: dict[str, bytes]
    """The user's templates, by name."""

    logo: str
    """A data URL, or "" with no logo."""

    commentary: dict[str, str]
    """The risk officer's text, by portfolio."""

    stems: dict[str, str]
    """The name of each portfolio's files, without the suffix."""

    @property
    def style(self) -> Style:
        """Return how numbers are written."""
        return Look.of(self.settings).style

    def file(self, name: str) -> bytes | None:
        """Return the user's template of this name, or else ours, or else None."""
        return self.overrides.get(name, bundled_templates().get(name))


@cache
def bundled_templates() -> dict[str, bytes]:
    """Return our templates and fonts, by their paths inside the templates folder."""
    folder = bundled("templates")
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


def read_assets(
    settings: Settings, portfolios: list[str], fetch: Fetch, diagnostics: Diagnostics
) -> ReportAssets:
    """Return the assets that can be read, and log a problem for each of the others."""
    report = settings.report
    logo = ""
    if report.logo:
        with diagnostics.collecting():
            logo = _read_logo(report.logo, fetch)
    overrides: dict[str, bytes] = {}
    if report.templates:
        with diagnostics.collecting():
            overrides = dict(fetch(report.templates))
            diagnostics.record(_check_overrides(report.templates, overrides))
    commentary: dict[str, str] = {}
    for pattern, path in _commentary_paths(report, portfolios):
        if portfolios:  # There are none if the book was refused.
            where = "config, report.commentary"
            diagnostics.record(check_pattern(pattern, portfolios, where))
        with diagnostics.collecting():
            text = decode(_first_file(path, fetch), path).content
            commentary |= dict.fromkeys(matching(pattern, portfolios), text)
    return ReportAssets(settings, overrides, logo, commentary, file_stems(portfolios))


def _first_file(path: str, fetch: Fetch) -> bytes:
    return next(iter(fetch(path).values()))


def _read_logo(path: str, fetch: Fetch) -> str:
    """Return the picture as a data URL."""
    data = _first_file(path, fetch)
    for image_type, opening in _PICTURE_OPENINGS.items():
        if opening.match(data):
            return f"data:image/{image_type};base64,{base64.b64encode(data).decode()}"
    raise refusal(
        path, "the logo is not a PNG, JPEG or SVG picture", "Save it as one of those."
    )


def _check_overrides(path: str, overrides: Mapping[str, bytes]) -> Iterator[Problem]:
    """Yield a problem if none of the user's files has the name of one of ours."""
    if overrides.keys().isdisjoint(bundled_templates()):
        top_level = [name for name in bundled_templates() if "/" not in name]
        yield Problem(
            path,
            f"{listing(overrides)} overrides no template",
            suggestion(min(overrides), top_level),
        )


def _commentary_paths(
    report: ReportSettings, portfolios: list[str]
) -> list[tuple[str, str]]:
    """Return each pattern of portfolios, with the path of its commentary.

    A portfolio's own name comes last, and so wins over a pattern.
    """
    if report.commentary is None:
        return []
    if isinstance(report.commentary, str):
        return [("*", report.commentary)]
    paths = report.commentary
    names_last = sorted(paths, key=lambda pattern: pattern in portfolios)
    return [(pattern, paths[pattern]) for pattern in names_last]
