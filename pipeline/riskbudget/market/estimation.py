"""The covariance that each portfolio estimates from its returns, in annual units."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from riskbudget.domain.arrays import Mask
from riskbudget.domain.models import BookModel, Shrinkage
from riskbudget.market.histories.lineage import independent_loadings
from riskbudget.market.histories.sample import Sample
from riskbudget.market.histories.stage import PastFigures
from riskbudget.risk.models.history import (
    HistoryModel,
    ledoit_wolf_model,
    sample_model,
    shrunk_correlation_model,
    weights_of_dates,
)
from riskbudget.risk.models.specific import Loading, SparseCovariance

_SHRUNK_MODELS = {
    Shrinkage.LEDOIT_WOLF: ledoit_wolf_model,
    Shrinkage.CORRELATION: shrunk_correlation_model,
}
_SHRINKAGE_IN_WORDS = {
    Shrinkage.LEDOIT_WOLF: "Ledoit–Wolf shrinkage",
    Shrinkage.CORRELATION: "Ledoit–Wolf shrinkage of the correlations",
    None: "the sample covariance",
}


@dataclass(frozen=True)
class HistoryEstimator:
    """How each portfolio estimates its own covariance. `half_life` is in periods."""

    half_life: float | None
    shrinkage: Shrinkage | None

    @property
    def description(self) -> str:
        """Return the estimator in words."""
        if self.half_life:
            return f"exponential weights with a half-life of {self.half_life:g} periods"
        return _SHRINKAGE_IN_WORDS[self.shrinkage]

    def estimate(self, sample: Sample, sets_shrinkage: Mask) -> HistoryModel:
        """Return the annual covariance of the sample's N instruments.

        Those marked in `sets_shrinkage` settle the intensity and the target of any
        shrinkage. An instrument and its proxy are one series to the estimator.
        """
        model = self.of_series(sample, sets_shrinkage).take(sample.series_of)
        return sample.coverage.applied_to(model)

    def of_series(self, sample: Sample, sets_shrinkage: Mask) -> HistoryModel:
        """Return the same of the sample's S series."""
        returns = sample.returns_by_series.T
        per_year = sample.calendar.per_year
        series_of = sample.series_of
        if self.shrinkage is None:
            model = sample_model(returns, per_year, self.half_life)
        else:
            counted = np.zeros(returns.shape[1], dtype=np.bool_)
            counted[series_of.places[sets_shrinkage[series_of.found]]] = True
            model = _SHRUNK_MODELS[self.shrinkage](returns, per_year, counted)

        if sample.whole.proxies:
            added = self._independent_parts(sample)
            model = HistoryModel(model.deviations, model.shrinkage.plus(added))
        return model

    def _independent_parts(self, sample: Sample) -> SparseCovariance:
        """Return the covariance that proxies add to the series, where they stand in."""
        ends = sample.calendar.ends
        date_weights = weights_of_dates(len(ends), self.half_life)
        loadings: list[Loading] = []
        for place, name in enumerate(sample.history.ids):
            loadings += independent_loadings(
                sample.whole, name, place, ends, date_weights
            )
        return SparseCovariance.of_shocks(len(sample.rows), loadings)


def history_model(past: PastFigures, has_returns: Mask) -> BookModel:
    """Return which ids the history covers. Each portfolio estimates its own Σ."""
    ids = past.series.ids
    gaps = dict.fromkeys(
        compress(ids, ~has_returns), "has no return on any date in use"
    )
    for row in past.coarser:
        gaps[ids[row]] = f"has figures more than a {past.period} apart"
    return BookModel(
        source=past.series.source,
        date=past.dates_in_use[-1].item(),
        ids=list(compress(ids, has_returns)),
        covariance=None,
        gaps=gaps,
    )
