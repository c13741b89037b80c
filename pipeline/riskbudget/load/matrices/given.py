"""A matrix as its files give it, before it is checked."""

from dataclasses import dataclass
from enum import StrEnum

from riskbudget.domain.arrays import Matrix
from riskbudget.load.reader.shape import Shape


class MatrixInput(StrEnum):
    """The inputs that are a symmetric matrix."""

    COVARIANCE = "covariance"
    CORRELATION = "correlation"
    FACTOR_COVARIANCE = "factor_covariance"

    @property
    def shape(self) -> Shape:
        """Return the input's columns: two of ids and one of figures, or a square."""
        key = "factor" if self is MatrixInput.FACTOR_COVARIANCE else "instrument"
        figure = "correlation" if self is MatrixInput.CORRELATION else "covariance"
        form = (f"{key}_1", f"{key}_2", figure)
        return Shape(self.value, forms=(form,), key=key)


@dataclass(frozen=True)
class GivenMatrix:
    """`values` is `ids` × `ids`, with NaN for a pair that has no figure either way.

    `where` names the files, for messages.
    """

    where: str
    ids: list[str]
    values: Matrix
    is_correlation: bool
