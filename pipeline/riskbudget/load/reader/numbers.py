"""Text to numbers, in the ways that accountants and spreadsheets of many countries write them."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Mask, Vector
from riskbudget.load.reader.cells import CURRENCY, MISSING

UNREADABLE = np.inf
"""Stands for a cell that is neither a number nor missing. NaN stands for a missing one."""

_EITHER = r"^-?[1-9]\d{0,2}[.,]\d{3}$"
_MINUS = r"[-−–]"


def _spelling(decimal: str) -> str:
    group = "," if decimal == "." else r"\."
    whole = rf"[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?:[' ]\d{{3}})+)|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}|\d*"
    return rf"^-?(?:{whole})(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?$"


@dataclass(frozen=True)
class Figures:
    """Cells cut down to sign, digits and separators; null where missing."""

    bare: pl.Series
    percent: Mask
    currencies: list[str]

    @classmethod
    def of(cls, cells: pl.Series, missing: list[str]) -> "Figures":
        bare, percent = cells.clone(), np.zeros(len(cells), dtype=np.bool_)
        if missing:
            bare = bare.scatter(cells.is_in(missing).arg_true(), None)
        dressed = (
            ~bare.str.contains(r"^-?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?$")
        ).arg_true()
        if not len(dressed):
            return cls(bare, percent, [])
        text = cells.gather(dressed)
        percent[dressed.to_numpy()] = text.str.contains("%", literal=True).to_numpy()
        currencies = (
            text.filter(text.str.contains(r"\d"))
            .str.extract(CURRENCY, 0)
            .drop_nulls()
            .unique()
            .sort()
        )
        return cls(
            bare.scatter(dressed, _undressed(text)), percent, currencies.to_list()
        )

    def votes(self) -> dict[str, int]:
        """How many cells can be read with one decimal mark only."""
        point, comma = (self.bare.str.contains(_spelling(mark)) for mark in ".,")
        return {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}

    def ambiguous(self) -> Mask:
        """1,234 and 1.234 can be read either way."""
        return self.bare.str.contains(_EITHER).fill_null(False).to_numpy()

    def values(self, decimal: str) -> Vector:
        """With no regard to `percent`."""
        plain = self.bare.str.replace_all(
            "[,' ]" if decimal == "." else "[.' ]", ""
        ).str.replace(",", ".", literal=True)
        numbers = plain.cast(pl.Float64, strict=False).fill_null(UNREADABLE).to_numpy()
        spelt = self.bare.str.contains(_spelling(decimal)).fill_null(False).to_numpy()
        return np.where(
            self.bare.is_null().to_numpy(), np.nan, np.where(spelt, numbers, UNREADABLE)
        )


def _undressed(text: pl.Series) -> pl.Series:
    cell = (
        pl.col("cell")
        .str.replace_all(r"\s+", " ")
        .str.replace_all("[’ʼ]", "'")
        .str.replace(CURRENCY, "")
    )
    cell = cell.str.replace(r" ?%( ?[-)])?$", "$1").str.strip_chars()
    absent = cell.str.to_lowercase().is_in(MISSING)
    cell = cell.str.replace(r"^\( ?([\d.,].*?) ?\)$", "-$1").str.replace(
        rf"^([\d.,].*?) ?{_MINUS}$", "-$1"
    )
    cell = cell.str.replace(rf"^{_MINUS} *", "-").str.replace(r"^\+ ?([\d.,])", "$1")
    cell = cell.str.replace(r"([eE])−", "${1}-").str.strip_chars()
    return text.to_frame("cell").select(pl.when(~absent).then(cell)).to_series()
