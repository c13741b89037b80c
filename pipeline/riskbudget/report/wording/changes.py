"""The causes of a change in a figure, in words."""

from dataclasses import dataclass

import polars as pl

from riskbudget.domain.setup import SetupPart
from riskbudget.report.style import counted, joined

_NO_EFFECT = 1e-12

_NEW_SETUP = {
    SetupPart.BENCHMARK: "a new benchmark",
    SetupPart.LIABILITIES: "new liabilities",
    SetupPart.MAPPING: "a new mapping of ids",
    SetupPart.OVERLAY: "a change in what counts as an overlay",
    SetupPart.PROXY: "a change of proxy",
}


@dataclass(frozen=True)
class Cause:
    """One part of a change. `name` is such as "positions" or "a new benchmark"."""

    name: str
    size: float


def setup_in_words(changes: pl.DataFrame) -> str | None:
    """Return what these rows of `changes` say is new in the set-up, if anything is."""
    if "setup" not in changes.columns:
        return None  # A run of an older version may be e-mailed.
    named = set(changes["setup"].drop_nulls().str.split(", ").explode())
    new = [words for part, words in _NEW_SETUP.items() if part in named]
    return joined(new) if new else None


def causes_but_the_market(
    from_positions: float, from_setup: float | None, setup: str | None, positions: str
) -> list[Cause]:
    """Return the parts of `from_positions`: any new `setup`'s, and the rest.

    `positions` is what the sentence calls the rest.
    """
    if setup is None or (from_setup is not None and abs(from_setup) < _NO_EFFECT):
        return [Cause(positions, from_positions)]
    if from_setup is None:
        return [Cause(f"{positions} together with {setup}", from_positions)]
    rest = from_positions - from_setup
    if abs(rest) < _NO_EFFECT:
        return [Cause(setup, from_setup)]
    return [Cause(setup, from_setup), Cause(positions, rest)]


def unmatched_in_words(count: int) -> str:
    """Return words to add on holdings that only one model covers, if there are any."""
    if not count:
        return ""
    holdings = counted(count, "holding")
    return f"; positions include {holdings} that only one date's model covers"
