"""The record of how one file was understood."""

from dataclasses import dataclass, field


@dataclass
class Reading:
    """How a `file` was understood, for `riskbudget check`. It grows as that is read.

    `input` names the input, and `path` its entry in the config. `columns` has the
    header that each of our columns came from, and `in_percent` the headers so scaled.
    `respelt` has the names that were written with unusual white space.
    """

    input: str
    file: str
    path: str
    facts: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    in_percent: set[str] = field(default_factory=set)
    respelt: set[str] = field(default_factory=set)
