"""The model of anything that can be revalued, from its past profits and its loadings.

A price keeps what the run's model says of it. The rest of a profit, which comes from
quotes and from convexity, keeps its whole sample covariance: it is never shrunk, and
never taken as independent. So a hedge stays a hedge under every estimator.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from riskbudget.domain.arrays import Matrix, Sparse
from riskbudget.domain.models import RiskModel
from riskbudget.market.driver_model import DriverModel
from riskbudget.market.estimation import HistoryEstimator
from riskbudget.market.histories.shared_dates import returns_between
from riskbudget.market.portfolio_market import PortfolioMarket
from riskbudget.risk.models.factor import FactorModel
from riskbudget.risk.models.history import HistoryModel, sample_model
from riskbudget.risk.models.loaded import LoadedModel, SummedModel, loaded_on
from riskbudget.risk.models.regression import regress
from riskbudget.risk.models.specific import SparseCovariance


def sampled_model(
    profits: Matrix,
    on_prices: Sparse,
    prices: PortfolioMarket,
    estimator: HistoryEstimator,
) -> RiskModel:
    """Return DᵀD + B·Y·Bᵀ, for the `profits` (T × G) and their loadings B (G × P).

    D are the profits' deviations, with the prices' part of them shrunk. Y is what
    shrinkage and proxies add to the prices.
    """
    sample = prices.sample
    per_year = sample.calendar.per_year
    model = sample_model(profits, per_year, estimator.half_life)
    of_prices = estimator.estimate(sample, prices.sets_shrinkage)

    if estimator.shrinkage and on_prices.nnz:
        plain = sample_model(sample.explained_returns, per_year)
        taken_off = on_prices @ (plain.deviations - of_prices.deviations).T
        model = replace(model, deviations=model.deviations - taken_off.T)

    if not of_prices.shrinkage.variances.any():
        return model
    return SummedModel(model, LoadedModel(on_prices, of_prices.shrinkage))


def regressed_model(
    profits: Matrix, on_prices: Sparse, prices: PortfolioMarket
) -> FactorModel:
    """Return the prices' factor model carried through B, with the rest regressed."""
    carried = loaded_on(prices.model, on_prices)
    if not isinstance(carried, FactorModel):
        raise TypeError("A regression gives a factor model.")

    rest = profits - (on_prices @ prices.sample.explained_returns.T).T
    slopes, residuals = _fitted(rest, prices)
    return FactorModel.of(
        exposures=carried.exposures + slopes,
        factor_covariance=carried.factor_covariance,
        specific=SummedModel(carried.specific, residuals),
    )


def can_be_regressed(prices: PortfolioMarket) -> bool:
    """Return whether the factors have returns on enough of the portfolio's dates."""
    factor_returns = _factor_returns(prices)
    complete = factor_returns[~np.isnan(factor_returns).any(axis=1)]
    return regress(np.zeros((len(complete), 1)), complete) is not None


def estimated_drivers(
    prices: PortfolioMarket, ids: list[str], moves: Matrix
) -> DriverModel:
    """Return the prices' model, with the quotes `ids` whose past `moves` are T × Q."""
    model = prices.driver_model
    source = model.source
    count = len(model.names.rows)
    if isinstance(source, HistoryModel):
        per_year = prices.sample.calendar.per_year
        quotes = sample_model(moves, per_year, prices.data.estimator.half_life)
        joint: RiskModel = HistoryModel(
            deviations=np.hstack([quotes.deviations, source.deviations]),
            shrinkage=_after_quotes(source.shrinkage, len(ids)),
        )
    elif isinstance(source, FactorModel) and isinstance(
        source.specific, SparseCovariance
    ):
        slopes, residuals = _fitted(moves, prices)
        common = FactorModel.of(
            np.vstack([slopes, source.exposures]),
            source.factor_covariance,
            _after_quotes(source.specific, len(ids)),
        )
        padded = np.pad(residuals.deviations, ((0, 0), (0, count)))
        joint = SummedModel(common, HistoryModel(padded, _none(len(ids) + count)))
    else:
        raise TypeError("An estimated model is a sample or a regression.")

    # The quotes are the joint model's first rows, so that factors stay its last.
    no_quotes = sparse.csr_array((len(model.ids), len(ids)))
    widened = replace(
        model,
        source=joint,
        names=replace(model.names, rows=[*ids, *model.names.rows]),
        mixing=sparse.csr_array(sparse.hstack([no_quotes, model.mixing])),
    )
    own_rows = sparse.eye_array(len(ids), len(ids) + count, format="csr")
    return widened.with_drivers(ids, own_rows)


def _fitted(series: Matrix, prices: PortfolioMarket) -> tuple[Matrix, HistoryModel]:
    """Return the slopes (G × factors), and the annual covariance of the residuals.

    Where nothing can be fitted there are neither: such a portfolio is refused.
    """
    factor_returns = _factor_returns(prices)
    is_complete = ~np.isnan(factor_returns).any(axis=1)
    slopes = np.zeros((series.shape[1], factor_returns.shape[1]))
    deviations = np.zeros_like(series)

    fit = regress(series[is_complete], factor_returns[is_complete])
    if fit is not None:
        freedom = np.count_nonzero(is_complete) - factor_returns.shape[1] - 1
        scale = (prices.sample.calendar.per_year / freedom) ** 0.5
        slopes = fit.slopes
        deviations[is_complete] = scale * fit.residuals
    return slopes, HistoryModel(deviations, _none(series.shape[1]))


def _factor_returns(prices: PortfolioMarket) -> Matrix:
    """Return the factors' returns (T × factors) on the portfolio's dates, or NaN."""
    factors = prices.data.sources.factors
    if factors is None:
        raise TypeError("A regression has factors.")
    calendar = prices.sample.calendar
    history = factors.on_dates_of(prices.sample.whole)
    return returns_between(history, calendar.starts, calendar.ends).T


def _after_quotes(specific: SparseCovariance, count: int) -> SparseCovariance:
    blocks = sparse.block_diag([sparse.csr_array((count, count)), specific.matrix])
    return SparseCovariance(sparse.csr_array(blocks))


def _none(count: int) -> SparseCovariance:
    return SparseCovariance.of_variances(np.zeros(count))
