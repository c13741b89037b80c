"""All that rendering may read: the settings, the templates, and the files that the config names."""

import base64
import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

from riskbudget.config.settings import Settings, matching
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted, suggestion
from riskbudget.files.bundled import bundled
from riskbudget.files.decoding import decode
from riskbudget.report.style import Style

Fetch: TypeAlias = Callable[[str], Mapping[str, bytes]]
"""Maps a path in the config to its files, by their names inside it."""

_PICTURES = {
    rb"\x89PNG": "png",
    rb"\xff\xd8\xff": "jpeg",
    rb"(?s).{0,1000}<svg": "svg+xml",
}
_TAKEN = re.compile(
    r"index|overview|manifest|tables|inputs|con|prn|aux|nul|(com|lpt)\d|"
)


@dataclass(frozen=True)
class RunLabel:
    """What a report says of its own run. `checksums` has one for each input, by its key in the config."""

    name: str
    fingerprint: str
    restates: str | None
    compared_with: str | None
    checksums: dict[str, str]


@dataclass(frozen=True)
class ReportAssets:
    """`overrides` are the user's templates. `stems` names each portfolio's files."""

    settings: Settings
    overrides: dict[str, bytes]
    logo: str
    commentary: dict[str, str]
    stems: dict[str, str]

    @property
    def style(self) -> Style:
        return Style.like(self.settings.report.number_style, self.settings.currency)

    def file(self, name: str) -> bytes | None:
        return self.overrides.get(name, bundled_templates().get(name))


@cache
def bundled_templates() -> dict[str, bytes]:
    folder = bundled("templates")
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


def read_assets(
    settings: Settings, portfolios: list[str], fetch: Fetch, diagnostics: Diagnostics
) -> ReportAssets:
    given, logo, overrides = settings.report, "", {}
    commentary: dict[str, str] = {}
    with diagnostics.collecting():
        if given.logo:
            logo = _picture(
                next(iter(fetch(given.logo).values())), given.logo, diagnostics
            )
    with diagnostics.collecting():
        if given.templates:
            overrides = dict(fetch(given.templates))
            if not overrides.keys() & bundled_templates().keys():
                known = [name for name in bundled_templates() if "/" not in name]
                diagnostics.refuse(
                    given.templates,
                    f"{listing(overrides)} overrides no template",
                    suggestion(min(overrides), known),
                )
    paths = (
        {"*": given.commentary}
        if isinstance(given.commentary, str)
        else given.commentary or {}
    )
    # A portfolio's own name comes last, and so wins over a pattern.
    for pattern, path in sorted(
        paths.items(), key=lambda entry: entry[0] in portfolios
    ):
        if portfolios and not matching(pattern, portfolios):
            diagnostics.refuse(
                "config, report.commentary",
                f"the run has no portfolio {quoted(pattern)}",
                suggestion(pattern, portfolios),
            )
        with diagnostics.collecting():
            text = decode(next(iter(fetch(path).values())), path).content
            commentary |= dict.fromkeys(matching(pattern, portfolios), text)
    return ReportAssets(settings, overrides, logo, commentary, file_stems(portfolios))


def _picture(data: bytes, path: str, diagnostics: Diagnostics) -> str:
    kind = next(
        (kind for start, kind in _PICTURES.items() if re.match(start, data)), None
    )
    if kind is None:
        diagnostics.refuse(
            path,
            "the logo is not a PNG, JPEG or SVG picture",
            "Save it as one of those.",
        )
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """A name that is safe on every file system. One that is taken, or shared, gets a checksum of the real name."""
    plain = {name: slug(name) for name in names}
    uses = Counter(plain.values())
    return {
        name: stem
        if uses[stem] == 1 and not _TAKEN.fullmatch(stem)
        else f"{stem or 'portfolio'}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"
        for name, stem in plain.items()
    }


def slug(name: str) -> str:
    letters = unicodedata.normalize(
        "NFKD", name.casefold().translate(str.maketrans("łøđı", "lodi"))
    )
    return re.sub(
        r"[^a-z0-9]+",
        "-",
        "".join(char for char in letters if not unicodedata.combining(char)),
    )[:60].strip("-")
