"""The settings that decide the figures."""

import itertools
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from riskbudget.config.base import (
    Count,
    Date,
    Input,
    Invalid,
    Name,
    Number,
    Period,
    Positive,
    Section,
    ViewName,
    years,
)


class InputSettings(Section):
    positions: Annotated[Input, Field(min_length=1)]
    instruments: Input = ()
    classifications: Input = ()
    budgets: Input = ()
    mapping: Input = ()
    proxies: Input = ()
    classify_by: tuple[Name, ...] = ()
    riskless: tuple[Name, ...] = ()
    max_uncovered: Annotated[Number, Field(ge=0, lt=1)] = 0


_MODEL_KEYS = {
    "covariance": ({"period"}, {"covariance", "correlation", "repair"}),
    "factor": (
        {"period", "exposures", "factor_covariance", "specific_risk"},
        {"specific_covariance", "factor_classification", "repair"},
    ),
    "history": (set(), {"period", "half_life", "shrinkage"}),
    "regression": (set(), {"period", "factor_returns", "factor_classification"}),
}


class ModelSettings(Section):
    kind: Literal["covariance", "factor", "history", "regression"]
    period: Period | None = None
    covariance: Input = ()
    correlation: Input = ()
    exposures: Input = ()
    factor_covariance: Input = ()
    specific_risk: Input = ()
    specific_covariance: Input = ()
    factor_classification: Input = ()
    factor_returns: Input = ()
    half_life: Annotated[Number, Field(ge=0.5)] | None = None
    shrinkage: Literal["ledoit-wolf"] | None = None
    repair: StrictBool = False
    max_age_days: Annotated[int, Field(strict=True, ge=0)] | None = None

    @model_validator(mode="after")
    def _keys_fit_kind(self) -> Self:
        needed, allowed = _MODEL_KEYS[self.kind]
        given = {key for key in self.model_fields_set if getattr(self, key)} - {
            "kind",
            "max_age_days",
        }
        if lacking := sorted(needed - given):
            raise Invalid(
                f'kind = "{self.kind}" needs {", ".join(lacking)}',
                "Add that under [model].",
            )
        if idle := sorted(given - needed - allowed):
            raise Invalid(
                f'kind = "{self.kind}" does not use {", ".join(idle)}',
                "Remove that, or change the kind.",
            )
        if self.kind == "covariance" and bool(self.covariance) == bool(
            self.correlation
        ):
            raise Invalid(
                "expected either covariance or correlation",
                "Give exactly one of the two.",
            )
        if self.half_life and self.shrinkage:
            raise Invalid(
                "half_life and shrinkage cannot be combined", "Keep one of the two."
            )
        return self

    @property
    def estimated(self) -> bool:
        return self.kind in ("history", "regression")


class HistorySettings(Section):
    period: Period
    returns: Input = ()
    prices: Input = ()
    factor_returns: Input = ()
    window: Annotated[Count, Field(ge=2)] | None = None
    start: Date | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.returns) == bool(self.prices):
            raise Invalid(
                "expected either returns or prices", "Give exactly one of the two."
            )
        return self


class PortfolioSettings(Section):
    name: Name
    benchmark: Name | None = None
    value: Positive | None = None
    liabilities: Name | None = None
    information_ratio: Positive = 0.5


class MeasureSettings(Section):
    name: Name
    kind: Literal["volatility", "var", "es"]
    method: Literal[
        "normal", "lognormal", "cornish-fisher", "historical", "bootstrap"
    ] = "normal"
    confidence: Number = 0.95
    horizon: str | None = None
    mean: StrictBool | None = None
    smoothing: Literal["harrell-davis"] | None = None
    draws: Annotated[Count, Field(le=1_000_000)] = 10_000
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    interval: StrictBool = False

    @field_validator("confidence")
    @classmethod
    def _fraction(cls, value: float) -> float:
        if not 0.5 < value < 1:
            meant = (
                value / 100
                if 50 < value < 100
                else 1 - value
                if 0 < value < 0.5
                else 0.95
            )
            fix = f"For {meant * 100:g}% confidence, write {meant:g}."
            raise Invalid(
                f"expected a fraction between 0.5 and 1, found {value:g}", fix
            )
        return value

    @field_validator("horizon")
    @classmethod
    def _readable(cls, value: str) -> str:
        years(value)
        return value

    @model_validator(mode="after")
    def _keys_fit_method(self) -> Self:
        ranked = self.method in ("historical", "bootstrap")
        used = dict.fromkeys(("method", "confidence"), self.kind != "volatility") | {
            "mean": self.kind != "volatility" or not self.mean,
            "smoothing": ranked and self.kind == "var",
            "draws": self.method == "bootstrap",
            "seed": self.method == "bootstrap" or self.interval,
            "interval": self.reads_history or not self.interval,
        }
        if idle := [
            key
            for key, applies in used.items()
            if key in self.model_fields_set and not applies
        ]:
            what = (
                "volatility"
                if self.kind == "volatility"
                else f"{self.method} {self.kind}"
            )
            raise Invalid(
                f"{', '.join(idle)} does not apply to {what}",
                "Remove that, or change kind or method.",
            )
        if self.name == "volatility" and (
            self.kind != "volatility" or years(self.horizon or "1 year") != 1
        ):
            raise Invalid(
                'the name "volatility" is kept for annual volatility',
                "Choose another name.",
            )
        return self

    @property
    def reads_history(self) -> bool:
        return self.method in ("cornish-fisher", "historical", "bootstrap")

    @property
    def counts_mean(self) -> bool:
        return (
            self.method in ("lognormal", "historical", "bootstrap")
            if self.mean is None
            else self.mean
        )


class LossSettings(Section):
    levels: tuple[Annotated[Number, Field(gt=0, lt=1)], ...] = ()
    bins: tuple[Annotated[Number, Field(ge=0, le=1)], ...] = ()

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if len(self.bins) == 1 or any(
            low >= high for low, high in itertools.pairwise(self.bins)
        ):
            raise Invalid(
                "bins must be two or more rising edges",
                "Write, say, bins = [0.03, 0.04, 0.05].",
            )
        if len(set(self.levels)) < len(self.levels):
            raise Invalid("a level is given twice", "Give each once.")
        return self


class BudgetSettings(Section):
    portfolio: Name
    view: ViewName = "absolute"
    measure: Name = "volatility"
    classification: Name | None = None
    group: Name | None = None
    basis: Literal["contribution", "share", "standalone", "amount"] = "contribution"
    target: Number | None = None
    warn: Number | None = None
    limit: Number | None = None

    @model_validator(mode="after")
    def _meaningful(self) -> Self:
        levels = [
            level for level in (self.target, self.warn, self.limit) if level is not None
        ]
        if (self.classification is None) != (self.group is None):
            raise Invalid(
                "classification and group go together",
                "Give both, or neither for the portfolio's total.",
            )
        if not levels:
            raise Invalid(
                "the budget has no target, warn or limit", "Give at least one."
            )
        if self.limit is not None and max(levels) > self.limit:
            raise Invalid(
                "target or warn is above limit", "Keep both at or under the limit."
            )
        if self.basis == "share" and self.group is None:
            raise Invalid(
                "the total's share is always 1",
                "Name a classification and group, or change the basis.",
            )
        if self.basis != "amount" and max(map(abs, levels)) > (
            2 if self.basis == "share" else 1
        ):
            fix = 'Write 0.15 for 15%, or set basis = "amount" for money.'
            raise Invalid(f"expected a fraction, found {max(levels, key=abs):g}", fix)
        return self


class ScenarioSettings(Section):
    name: Name
    shocks: dict[str, Number] = Field(default_factory=dict)
    start: Date | None = None
    end: Date | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if bool(self.shocks) == bool(self.start or self.end) or bool(
            self.start
        ) != bool(self.end):
            raise Invalid(
                "expected either shocks, or start and end",
                "Give exactly one of the two forms.",
            )
        if self.start and self.end and self.start > self.end:
            raise Invalid("start is after end", "Swap them.")
        if any(not -1 <= shock < 5 for shock in self.shocks.values()):
            raise Invalid(
                "a shock is outside −1 to 5",
                "Shocks are fractions: write -0.20 for a fall of 20%.",
            )
        return self


class BacktestSettings(Section):
    window: Annotated[Count, Field(ge=4)] = 250
