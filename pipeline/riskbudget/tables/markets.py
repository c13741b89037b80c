"""The rows of valuations, approximations, sensitivities and risk types."""

from collections.abc import Iterator

from riskbudget.analytics.markets.risk_types import RiskByType
from riskbudget.analytics.markets.sensitivities import Sensitivities
from riskbudget.analytics.markets.valuations import Priced
from riskbudget.domain.labels import Labels
from riskbudget.tables.rows import Rows, rows


def valuation_rows(priced: Priced, net_asset_value: float) -> Iterator[Rows]:
    """Yield the rows of `valuations` and `approximations`."""
    valuations = priced.valuations
    yield rows(
        "valuations",
        instrument=valuations.instruments,
        side=valuations.sides,
        type=Labels.of(valuations.types),
        derivative=valuations.is_derivative,
        inverse=valuations.is_inverse,
        currency=valuations.currencies,
        value=valuations.values * net_asset_value,
        exposure=valuations.exposures * net_asset_value,
        weight=valuations.exposures,
        price=valuations.prices,
        exchange_rate=valuations.exchange_rates,
        **{str(name): figures for name, figures in valuations.figures.items()},
    )
    for approximation in priced.approximations:
        yield rows(
            "approximations",
            approximation=approximation.words,
            instruments=approximation.count,
            gross_weight=approximation.weight,
        )


def sensitivity_rows(found: Sensitivities, net_asset_value: float) -> Rows:
    """Return one view's rows of `sensitivities`."""
    return rows(
        "sensitivities",
        risk_type=found.risk_types,
        driver=found.drivers,
        series=found.curves,
        tenor=found.tenors,
        profit=found.profit,
        profit_amount=found.profit * net_asset_value,
        unhedged_profit=found.unhedged,
    )


def risk_type_rows(results: list[RiskByType], net_asset_value: float) -> Iterator[Rows]:
    """Yield one view's rows of `risk_types`."""
    for result in results:
        yield rows(
            "risk_types",
            measure=result.measure,
            risk_type=result.types,
            standalone=result.standalone,
            contribution=result.contribution,
            contribution_amount=result.contribution * net_asset_value,
            share=result.share,
        )
