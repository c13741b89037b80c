"""What a file leaves open, and only its owner can settle: dates, decimals, sheets."""

import re
from collections.abc import Callable, Iterable
from typing import TypeVar

from riskbudget.errors import InputError, Problem
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.starter.draft import Kind, Setting, gap

_Read = TypeVar("_Read")

_DATE_IN_DOUBT = re.compile(
    r'(?:the date|expected a date, found) "\d\d?(?P<mark>[-/.])\d\d?[-/.]'
    r"(?P<year>\d{4}(?=.* is ambiguous)|\d\d\b)"
)
"""In a refusal: a date whose day may be its month, or whose year has two digits."""

_SHORT_YEAR = 2
_OPTIONS_THAT_BLOCK = ("sheet", "encoding")
"""Nothing can be seen of a file until its owner has given these."""


def is_a_doubt(error: InputError) -> bool:
    """Return whether the refusal is one that a gap could settle."""
    return _gap_for(error.problems, so_far=[]) is not None


def read_despite_doubts(
    read: Callable[[list[Setting], Diagnostics], _Read],
) -> tuple[_Read | None, list[Setting]]:
    """Return what `read` gives, and a gap for each thing that the file leaves open.

    `read` takes the gaps so far, which hold a value for the meantime, and a log. The
    result is None where no such value will do. Any other refusal is raised.
    """
    gaps: list[Setting] = []
    tried: list[Setting] = []
    while True:
        log = Diagnostics()
        try:
            result = read(gaps, log)
        except InputError as error:
            new_gap = _gap_for(error.problems, tried)
            if new_gap is None:
                raise
            tried.append(new_gap)
            gaps = [each for each in gaps if each.key != new_gap.key] + [new_gap]
            if new_gap.value is None:
                return None, gaps
        else:
            return result, gaps + _assumed_marks(log)


def _gap_for(problems: Iterable[Problem], so_far: list[Setting]) -> Setting | None:
    """Return a new gap that would settle one of the problems, if there is one."""
    taken = {setting.key for setting in so_far}
    for problem in problems:
        said = f"{problem.where}: {problem.what}. {problem.fix}"
        date = _DATE_IN_DOUBT.search(problem.what)
        is_ambiguous = "ambiguous" in problem.what
        if date:
            tried = [each.value for each in so_far if each.key == "date_format"]
            formats = [each for each in _formats_like(date) if each not in tried]
            return Setting("date_format", next(iter(formats), None), said, Kind.OMITTED)
        if is_ambiguous and "decimal =" in problem.fix and "decimal" not in taken:
            return gap("decimal", said, meanwhile=".")
        for option in _OPTIONS_THAT_BLOCK:
            if f"{option} =" in problem.fix:
                return Setting(option, None, said, Kind.OMITTED)
    return None


def _formats_like(date: re.Match[str]) -> list[str]:
    """Return the formats that such a date could have, with the day first and second."""
    year = "%y" if len(date["year"]) == _SHORT_YEAR else "%Y"
    orders = (["%d", "%m", year], ["%m", "%d", year])
    return [date["mark"].join(order) for order in orders]


def _assumed_marks(log: Diagnostics) -> list[Setting]:
    """Return a gap if the reader has had to assume the decimal mark."""
    for warning in log.warnings:
        if "Set decimal =" in warning.message:
            return [gap("decimal", warning.message, meanwhile=".")]
    return []
