"""All that rendering may read: settings, templates, and the files that they name."""

import base64
import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

from riskbudget.config.publishing import ReportSettings
from riskbudget.config.settings import Settings, matching
from riskbudget.errors import Problem, refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted, suggestion
from riskbudget.files.bundled import bundled
from riskbudget.files.decoding import decode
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

_STEMS_OF_THE_RUN = frozenset({"index", "overview", "manifest", "tables", "inputs"})

_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
"""Names that Windows gives to no file, such as "nul" and "com1"."""

_UNSAFE_CHARACTERS = re.compile(r"[^a-z0-9]+")

_STROKED_TO_PLAIN = str.maketrans("łøđı", "lodi")
"""Letters that Unicode does not split into a plain letter and an accent."""

_LONGEST_SLUG = 60
_STEM_CHECKSUM_DIGITS = 8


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
        diagnostics.record(_check_pattern(pattern, portfolios))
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


def _check_pattern(pattern: str, portfolios: list[str]) -> Iterator[Problem]:
    """Yield a problem if there are portfolios, and the pattern matches none."""
    if portfolios and not matching(pattern, portfolios):
        yield Problem(
            "config, report.commentary",
            f"the run has no portfolio {quoted(pattern)}",
            suggestion(pattern, portfolios),
        )


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """Return for each name a stem that is safe on every file system.

    One that is taken, or shared, gets a checksum of the real name.
    """
    slugs = {name: slug(name) for name in names}
    uses = Counter(slugs.values())
    stems = {}
    for name, stem in slugs.items():
        if uses[stem] == 1 and _is_free(stem):
            stems[name] = stem
        else:
            checksum = hashlib.sha256(name.encode()).hexdigest()
            stems[name] = f"{stem or 'portfolio'}_{checksum[:_STEM_CHECKSUM_DIGITS]}"
    return stems


def _is_free(stem: str) -> bool:
    if not stem or stem in _STEMS_OF_THE_RUN:
        return False
    return not _WINDOWS_DEVICE.fullmatch(stem)


def slug(name: str) -> str:
    """Return the name in a to z, digits and hyphens: "Łódź A/B" gives "lodz-a-b"."""
    unstroked = name.casefold().translate(_STROKED_TO_PLAIN)
    decomposed = unicodedata.normalize("NFKD", unstroked)
    unaccented = "".join(
        character for character in decomposed if not unicodedata.combining(character)
    )
    hyphenated = _UNSAFE_CHARACTERS.sub("-", unaccented)
    return hyphenated[:_LONGEST_SLUG].strip("-")
