"""Pydantic's faults, put in words for the person who wrote the config."""

import re
from collections.abc import Mapping
from typing import TypeAlias, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from riskbudget.config.base import Invalid, Section
from riskbudget.errors import Problem
from riskbudget.errors.wording import quoted, suggestion

FILL_IN = "FILL IN"
"""Marks a gap in a config that `init` has written. No run gets past one."""

_KeyPath: TypeAlias = tuple[int | str, ...]

_PLAIN_WORDS = {
    "tuple_type": "expected a list in [brackets]",
    "model_type": "expected a table",
    "too_short": "expected an entry",
}


def problems_of(
    error: ValidationError, root: type[Section], source: str
) -> list[Problem]:
    """Return a problem for each fault in a table of type `root`, found in `source`."""
    faults = error.errors()
    enclosing = {
        fault["loc"][:depth] for fault in faults for depth in range(len(fault["loc"]))
    }
    problems = []
    for fault in faults:
        # A list that lost its only entry to another fault is not itself at fault.
        if fault["type"] != "too_short" or fault["loc"] not in enclosing:
            problems.append(_problem(fault, root, source))
    return problems


def _problem(fault: ErrorDetails, root: type[Section], source: str) -> Problem:
    key = _written(fault["loc"])
    where = f"{source}, {key}" if key else source

    if fault["input"] == FILL_IN:
        return Problem(
            where, f"is still {quoted(FILL_IN)}", "See the comment above it."
        )
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, Invalid):
        return Problem(where, cause.what, cause.fix)
    if fault["type"] == "extra_forbidden":
        return Problem(where, "unknown key", _advice_on_unknown(fault["loc"], root))
    if fault["type"] == "missing":
        fix = "Add it; `riskbudget init` writes a commented example."
        return Problem(where, "is missing", fix)
    if fault["type"] in ("literal_error", "enum"):
        choices = re.findall(r"'([^']*)'", fault["msg"])
        what = f"expected {fault['ctx']['expected']}, found {quoted(fault['input'])}"
        return Problem(where, what, suggestion(str(fault["input"]), choices))

    reworded = fault["msg"].replace("Input should be", "expected")
    expected = _PLAIN_WORDS.get(fault["type"], reworded.replace("a valid", "a"))
    found = "a table" if isinstance(fault["input"], Mapping) else quoted(fault["input"])
    fix = "Correct the value. Figures are unquoted fractions: 0.15, not 15."
    return Problem(where, f"{expected}, found {found}", fix)


def _written(path: _KeyPath) -> str:
    """Return the path as "measures[1].horizon", with entries counted from 1."""
    text = ""
    for step in path:
        if isinstance(step, int):
            text += f"[{step + 1}]"
        elif "[" not in step:  # A step such as "dict[str,...]" is Pydantic's own.
            text += f".{step}"
    return text.lstrip(".")


def _advice_on_unknown(path: _KeyPath, root: type[Section]) -> str:
    key = str(path[-1])
    section = root
    for step in path[:-1]:
        if isinstance(step, str):
            section = _section_in(section.model_fields[step].annotation) or section
    if section is not root and key in root.known_keys():
        return "It belongs at the top of the file, before the first [section]."
    return suggestion(key, section.known_keys())


def _section_in(annotation: object) -> type[Section] | None:
    """Return the table inside a type such as `tuple[MeasureSettings, ...] | None`."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    inner = map(_section_in, get_args(annotation))
    return next(filter(None, inner), None)
