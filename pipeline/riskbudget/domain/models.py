"""What a risk model is, and what is known about the one that a run uses."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Protocol

import numpy as np

from riskbudget.domain.arrays import Matrix, Sparse, Vector
from riskbudget.domain.classification import Classification, ClassificationMatrix
from riskbudget.domain.groups import SPECIFIC
from riskbudget.domain.labels import Labels
from riskbudget.domain.lookup import Lookup


class ModelKind(StrEnum):
    """Where the covariance comes from."""

    COVARIANCE = "covariance"
    FACTOR = "factor"
    HISTORY = "history"
    REGRESSION = "regression"

    @property
    def is_estimated(self) -> bool:
        """Return whether it is estimated from the history, rather than supplied."""
        return self in (ModelKind.HISTORY, ModelKind.REGRESSION)


class Shrinkage(StrEnum):
    """What an estimate from the history is drawn towards its target in."""

    LEDOIT_WOLF = "ledoit-wolf"
    """The covariances, and so the variances too."""

    CORRELATION = "correlation"


class RiskModel(Protocol):
    """A covariance operator: it answers Σ·w and diag Σ, however Σ (N × N) is stored."""

    @property
    def variances(self) -> Vector:
        """Return diag Σ (N)."""

    def covariance_with(self, weights: Vector) -> Vector:
        """Return Σ·w (N): each instrument's covariance with the portfolio w."""

    def variances_of(self, parts: Sparse) -> Vector:
        """Return pᵀΣp (G) for each row p of `parts` (G × N)."""

    def take(self, instruments: Lookup) -> "RiskModel":
        """Return the model of these instruments. One not found is riskless.

        Several may have the same row, as an instrument and its proxy do.
        """

    def scaled(self, betas: Vector, added: Vector) -> "RiskModel":
        """Return the model of βᵢrᵢ + eᵢ: diag(β)·Σ·diag(β) + diag(added).

        Each eᵢ is independent of all else, and has the variance `added` (N).
        """


@dataclass(frozen=True)
class Factors:
    """The K factors of a factor model, and their classification into types."""

    names: list[str]
    types: Classification

    @cached_property
    def labels(self) -> Labels:
        """Return the factors' names, and last `specific`."""
        return Labels.of([*self.names, SPECIFIC])

    @cached_property
    def type_labels(self) -> Labels:
        """Return the names of the types that have a factor, and last `specific`."""
        return Labels.of([*self._types_in_use.groups.to_list(), SPECIFIC])

    @cached_property
    def type_matrix(self) -> Matrix:
        """Return T (those types × K), whose columns sum to 1."""
        return np.asarray(self._types_in_use.matrix.toarray())

    @property
    def _types_in_use(self) -> ClassificationMatrix:
        return self.types.among(np.arange(len(self.names)))


@dataclass(frozen=True)
class RegressionFit:
    """For each id of a regression model: its R², and the count of dates fitted."""

    r_squared: Vector
    observations: Vector


@dataclass(frozen=True)
class BookModel:
    """The risk model of the whole book, in annual units."""

    source: str
    """The files that it comes from."""

    date: dt.date | None
    """The date of its oldest part, if any part has one."""

    ids: list[str]
    """The instruments that it covers, one for each row of `covariance`."""

    covariance: RiskModel | None
    """None where each portfolio estimates its own, over its own dates."""

    factors: Factors | None = None

    fit: RegressionFit | None = None

    gaps: Mapping[str, str] = field(default_factory=dict)
    """Why an id that the files mention is not covered."""

    without_exposures: tuple[str, ...] = ()
    """The ids that have a specific risk, but no row of factor exposures."""

    is_semidefinite: bool = True
    """False for a matrix that is so only within its rounding."""
