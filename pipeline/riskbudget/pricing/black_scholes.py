"""European options, after Black, Scholes and Merton.

With φ = 1 for a call and −1 for a put, and d₁,₂ = (ln(S/K) + (r − q)·T)/(σ√T) ± σ√T/2:

    V = φ·(S·exp(−qT)·Φ(φd₁) − K·exp(−rT)·Φ(φd₂))
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from riskbudget.domain.arrays import Vector

VOLATILITY_RANGE = (1e-4, 5.0)
"""Where an implied volatility is looked for."""

_HALVINGS = 60

_NEXT_TO_NOTHING = 1e-100
"""Stands for a price or a σ√T of zero, at which the formula has its limit."""


@dataclass(frozen=True)
class Options:
    """Options on one unit of their underlyings. The arrays broadcast together.

    `signs` are φ, and `times` are in years. Rates and yields are continuous.
    """

    signs: Vector
    spots: Vector
    strikes: Vector
    times: Vector
    rates: Vector
    dividend_yields: Vector
    volatilities: Vector

    @property
    def values(self) -> Vector:
        """Return V. On the day of expiry it is max(φ·(S − K), 0)."""
        first = self._d1
        second = first - self._deviations
        of_underlying = self.spots * self._carry * ndtr(self.signs * first)
        discounted_strikes = self.strikes * np.exp(-self.rates * self.times)
        of_strike = discounted_strikes * ndtr(self.signs * second)
        return np.asarray(self.signs * (of_underlying - of_strike))

    @property
    def deltas(self) -> Vector:
        """Return ∂V/∂S = φ·exp(−qT)·Φ(φd₁)."""
        return np.asarray(self.signs * self._carry * ndtr(self.signs * self._d1))

    @property
    def gammas(self) -> Vector:
        """Return ∂²V/∂S² = exp(−qT)·Φ′(d₁)/(S·σ√T), and NaN on the day of expiry."""
        gammas = self._carry * self._density / (self.spots * self._deviations)
        return np.where(self.times > 0, gammas, np.nan)

    @property
    def vegas(self) -> Vector:
        """Return ∂V/∂σ = S·exp(−qT)·Φ′(d₁)·√T."""
        return self.spots * self._carry * self._density * np.sqrt(self.times)

    def implied_volatilities(self, values: Vector) -> Vector:
        """Return the σ that gives each value, by bisection; NaN if none does."""
        low = np.full(len(values), VOLATILITY_RANGE[0])
        high = np.full(len(values), VOLATILITY_RANGE[1])
        is_reached = (self._at(low) < values) & (values < self._at(high))
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_too_low = self._at(middle) < values
            low = np.where(is_too_low, middle, low)
            high = np.where(is_too_low, high, middle)
        return np.where(is_reached, (low + high) / 2, np.nan)

    def _at(self, volatilities: Vector) -> Vector:
        return replace(self, volatilities=volatilities).values

    @property
    def _carry(self) -> Vector:
        return np.exp(-self.dividend_yields * self.times)

    @property
    def _deviations(self) -> Vector:
        return np.maximum(self.volatilities * np.sqrt(self.times), _NEXT_TO_NOTHING)

    @property
    def _d1(self) -> Vector:
        moneyness = np.log(np.maximum(self.spots, _NEXT_TO_NOTHING) / self.strikes)
        drift = (self.rates - self.dividend_yields) * self.times
        deviations = self._deviations
        return np.asarray((moneyness + drift) / deviations + deviations / 2)

    @property
    def _density(self) -> Vector:
        return np.asarray(np.exp(-np.square(self._d1) / 2) / np.sqrt(2 * np.pi))
