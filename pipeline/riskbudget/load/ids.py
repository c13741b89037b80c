"""Ids as integer codes, and hints for ids that almost match."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from riskbudget.errors import quoted
from riskbudget.risk.arrays import Indices

ABSENT = -1


def positions_in(known: Sequence[str], ids: Iterable[str] | pl.Series) -> Indices:
    """Where each id stands in `known`, or ABSENT."""
    wanted = (
        ids if isinstance(ids, pl.Series) else pl.Series(list(ids), dtype=pl.String)
    )
    codes = wanted.cast(
        pl.Enum(pl.Series(known, dtype=pl.String)), strict=False
    ).to_physical()
    return codes.cast(pl.Int64).fill_null(ABSENT).to_numpy().astype(np.intp)


def near_misses(lacking: Iterable[str], known: Iterable[str]) -> str:
    """A sentence, with a space before it, on ids that differ from known ones by case, spaces or lost zeros."""
    lookalikes = {_loose(name): name for name in known}
    pairs = [
        (name, lookalikes[_loose(name)])
        for name in lacking
        if lookalikes.get(_loose(name), name) != name
    ]
    shown = "; ".join(
        f"{quoted(ours)} differs from {quoted(theirs)} only by {_difference(ours, theirs)}"
        for ours, theirs in pairs[:5]
    )
    return f" Note that {shown}." if pairs else ""


def _loose(name: str) -> str:
    return (
        re.sub(r"\s+|\u200b|^'|\.0$", "", unicodedata.normalize("NFKC", name))
        .casefold()
        .lstrip("0")
    )


def _difference(one: str, other: str) -> str:
    if one.casefold() == other.casefold():
        return "letter case"
    if "".join(one.split()) == "".join(other.split()):
        return "spaces"
    return (
        "leading zeros, which spreadsheets drop"
        if one.lstrip("0") == other.lstrip("0")
        else "case, spaces, zeros or spelling"
    )
