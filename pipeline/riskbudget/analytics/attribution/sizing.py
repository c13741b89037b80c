"""Best hedges, the short cuts of other software, and how concentrated the risk is."""

from dataclasses import dataclass, replace

import numpy as np

from riskbudget.analytics.attribution.instruments import ViewRisk
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.views import FUNDED_VIEWS
from riskbudget.risk.sizing import Sizing, concentration, size_bets


@dataclass(frozen=True)
class Concentration:
    """How few of the `positions` carry 50, 80 and 95% of the volatility."""

    positions: int
    carry_50: int | None
    carry_80: int | None
    carry_95: int | None


def sizing_of(modelled: ModelledPortfolio, risk: ViewRisk) -> Sizing:
    """Return the sizing figures of a view, on annual volatility."""
    capital = risk.weights + risk.cash
    sizing = size_bets(modelled.market.volatility, risk.weights, capital)
    if risk.view in FUNDED_VIEWS:
        return sizing
    # Differences of weights net to about zero, so there is no sum to scale back to.
    return replace(sizing, drop_one_rebalanced=np.full_like(risk.weights, np.nan))


def concentration_of(risk: ViewRisk) -> Concentration:
    """Return the concentration of a view's annual volatility."""
    shares = risk.volatility.share[risk.listed]
    half, most, nearly_all = concentration(shares, levels=(0.5, 0.8, 0.95))
    return Concentration(
        positions=int(np.count_nonzero(risk.weights)),
        carry_50=half,
        carry_80=most,
        carry_95=nearly_all,
    )
