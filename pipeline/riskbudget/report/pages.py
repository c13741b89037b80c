"""The report value to HTML, through Jinja2."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import StrEnum
from functools import lru_cache, partial

import jinja2
from jinja2.sandbox import SandboxedEnvironment
from markupsafe import Markup

from riskbudget.errors import refusal
from riskbudget.report.assets import ReportAssets, bundled_templates
from riskbudget.report.blocks import Report
from riskbudget.report.font import shortened

_TEMPLATE_SUFFIXES = (".html", ".css", ".js")
"""A user's other files, such as pictures and fonts, are not templates."""

# In points: the type of the running header and footer in print.css, and their room.
_RUNNING_TYPE_SIZE = 7.5
_RUNNING_NAME_WIDTH = 230
_RUNNING_TITLE_WIDTH = 270


class Medium(StrEnum):
    """What a page is made for. Each has a style sheet of its name."""

    SCREEN = "screen"
    PRINT = "print"


def page(
    report: Report,
    assets: ReportAssets,
    medium: Medium,
    *,
    created: str = "",
    summary_apart: bool = True,
) -> str:
    """Return the report as HTML. With `summary_apart`, a page ends after the summary.

    Users' own templates read the variables given here, so their names are fixed.
    """
    running_name = shortened(
        report.name, points=_RUNNING_TYPE_SIZE, width=_RUNNING_NAME_WIDTH
    )
    running_title = shortened(
        report.title, points=_RUNNING_TYPE_SIZE, width=_RUNNING_TITLE_WIDTH
    )
    return render(
        "report.html",
        assets.overrides,
        report=report,
        medium=medium.value,
        created=created,
        summary_apart=summary_apart,
        running_name=running_name,
        running_title=running_title,
        logo=assets.logo,
        accent=assets.settings.report.accent,
        paper=str(assets.settings.report.paper),
        style=assets.style,
    )


def render(template: str, overrides: Mapping[str, bytes], **context: object) -> str:
    """Return the template filled in. The user's `overrides` replace ours by name."""
    with _blamed_on(overrides):
        environment = _environment(tuple(overrides.items()))
        return environment.get_template(template).render(context)


def check_templates(overrides: Mapping[str, bytes]) -> None:
    """Refuse the user's templates if one of them does not compile."""
    with _blamed_on(overrides):
        for name in overrides:
            if name.endswith(_TEMPLATE_SUFFIXES):
                _environment(tuple(overrides.items())).get_template(name)


@lru_cache(maxsize=2)
def _environment(overrides: tuple[tuple[str, bytes], ...]) -> jinja2.Environment:
    """Return the templates. Two sets are cached: the user's, and ours alone."""
    files = bundled_templates() | dict(overrides)
    # A user's templates are archived and run again by `replay`, on an auditor's
    # machine: so they get a sandbox.
    environment_class = SandboxedEnvironment if overrides else jinja2.Environment
    environment = environment_class(
        loader=jinja2.FunctionLoader(partial(_template_text, files)),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["script_json"] = _script_json
    return environment


def _template_text(files: Mapping[str, bytes], name: str) -> str | None:
    if name not in files:
        return None
    return files[name].decode("utf-8-sig")


def _script_json(data: object) -> Markup:
    """Return JSON with no "<", so that no name in it can end its script element."""
    text = json.dumps(data, ensure_ascii=False, separators=(",", ":"))
    return Markup(text.replace("<", "\\u003c"))


@contextmanager
def _blamed_on(overrides: Mapping[str, bytes]) -> Iterator[None]:
    """Turn a failure in the block into a refusal, if the user has given templates."""
    try:
        yield
    except Exception as error:
        if not overrides or isinstance(error, MemoryError):
            raise
        where = "report.templates"
        if isinstance(error, jinja2.TemplateSyntaxError):
            where += f", {error.name}, line {error.lineno}"
        raise refusal(
            where,
            f"a template fails: {type(error).__name__}: {error}",
            "Correct it, or remove it to use the built-in one.",
        ) from error
