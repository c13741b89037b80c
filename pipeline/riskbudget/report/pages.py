"""The report value to HTML, through Jinja2."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache

import jinja2
from jinja2.sandbox import SandboxedEnvironment
from markupsafe import Markup

from riskbudget.errors import refusal
from riskbudget.report.assets import ReportAssets, bundled_templates
from riskbudget.report.blocks import Report
from riskbudget.report.font import wrapped


@lru_cache(maxsize=2)
def _environment(overrides: tuple[tuple[str, bytes], ...]) -> jinja2.Environment:
    files = bundled_templates() | dict(overrides)
    # A user's templates are archived and run again by `replay`, on an auditor's machine: so they get a sandbox.
    environment = (SandboxedEnvironment if overrides else jinja2.Environment)(
        loader=jinja2.FunctionLoader(
            lambda name: files[name].decode("utf-8-sig") if name in files else None
        ),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["script_json"] = _script_json
    return environment


def _script_json(data: object) -> Markup:
    return Markup(
        json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace(
            "<", "\\u003c"
        )
    )


def render(template: str, overrides: Mapping[str, bytes], **context: object) -> str:
    with _blamed_on(overrides):
        return (
            _environment(tuple(overrides.items()))
            .get_template(template)
            .render(context)
        )


def check_templates(overrides: Mapping[str, bytes]) -> None:
    with _blamed_on(overrides):
        for name in overrides:
            if name.endswith((".html", ".css", ".js")):
                _environment(tuple(overrides.items())).get_template(name)


@contextmanager
def _blamed_on(overrides: Mapping[str, bytes]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not overrides or isinstance(error, MemoryError):
            raise
        place = (
            f", {error.name}, line {error.lineno}"
            if isinstance(error, jinja2.TemplateSyntaxError)
            else ""
        )
        raise refusal(
            f"report.templates{place}",
            f"a template fails: {type(error).__name__}: {error}",
            "Correct it, or remove it to use the built-in one.",
        ) from error


def page(
    report: Report,
    assets: ReportAssets,
    medium: str,
    created: str = "",
    summary_apart: bool = True,
) -> str:
    """`medium` is screen or print. With `summary_apart`, a page ends after the summary."""
    settings = assets.settings.report
    return render(
        "report.html",
        assets.overrides,
        report=report,
        medium=medium,
        created=created,
        summary_apart=summary_apart,
        running_name=wrapped(report.name, 7.5, 230, 1)[0],
        running_title=wrapped(report.title, 7.5, 270, 1)[0],
        logo=assets.logo,
        accent=settings.accent,
        paper=settings.paper,
        style=assets.style,
    )
