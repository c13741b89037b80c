"""The tables of losses (Qian), over one period of the model."""

import itertools

import numpy as np

from riskbudget.attribute.study import Study
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing
from riskbudget.risk import losses
from riskbudget.risk.cornish_fisher import shares_at_loss
from riskbudget.risk.historical import compounded
from riskbudget.tables.rows import Rows


def check_losses(study: Study, diagnostics: Diagnostics) -> None:
    if study.book.settings.losses.levels and (
        lacking := study.book.ids_of(study.codes[np.isnan(study.market.means)])
    ):
        what = f"counts expected returns, and there is none for {listing(lacking)}"
        diagnostics.refuse(
            "config, losses.levels",
            what,
            "Add expected_return to instruments (zeros if need be), or add a [history].",
        )


def add_losses(study: Study, view: str, rows: Rows) -> None:
    settings, market, weights, listed = (
        study.book.settings.losses,
        study.market,
        study.views[view],
        study.listed[view],
    )
    if not settings.levels and not settings.bins:
        return
    periods, split = market.model_periods, study.attribution(view)
    means, variances, volatility = (
        market.means / periods,
        market.model.variances / periods,
        split.total / periods**0.5,
    )
    has_history = bool(market.has_history.all())
    horizon = market.history_periods / periods if has_history else 0.0
    past = (
        compounded(market.returns, int(horizon))
        if horizon >= 1 and horizon.is_integer()
        else np.empty((0, len(weights)))
    )
    for loss in settings.levels:
        mean = float(weights @ means)
        rows.add(
            "loss_probabilities",
            loss=loss,
            normal=losses.normal_probability(mean, volatility, loss),
            lognormal=losses.lognormal_probability(weights, mean, volatility, loss)
            if view in ("absolute", "benchmark")
            else None,
            historical=np.mean(losses.period_losses(past, weights) >= loss)
            if len(past)
            else None,
        )
        expected, skewed = (
            losses.expected_shares(
                weights, means, variances, split.share, volatility, loss
            ),
            None,
        )
        if has_history and len(market.dates) >= 4:
            skewed = shares_at_loss(market.returns, horizon, weights, loss)[listed]
        rows.add(
            "loss_contributions",
            loss=loss,
            instrument=study.instruments(view),
            expected_share=expected.share[listed],
            share_deviation=expected.deviation[listed],
            suboptimality=expected.suboptimality[listed],
            cornish_fisher_share=skewed,
        )
    for low, high in itertools.pairwise(settings.bins):
        count, share, spread = losses.realised_shares(past, weights, low, high)
        rows.add(
            "realised_losses",
            low=low,
            high=high,
            instrument=study.instruments(view),
            count=count,
            mean_share=share[listed],
            share_deviation=spread[listed],
        )
