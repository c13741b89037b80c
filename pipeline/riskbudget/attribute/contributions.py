"""The tables by instrument: totals, contributions, sensitivities and sizing."""

import numpy as np

from riskbudget.attribute.study import Study, is_offered
from riskbudget.errors.wording import quoted
from riskbudget.risk.lognormal import Lognormal
from riskbudget.risk.sizing import concentration, size_bets
from riskbudget.tables.rows import Rows


def add_contributions(study: Study, view: str, rows: Rows) -> None:
    listed, instruments, value = (
        study.listed[view],
        study.instruments(view),
        study.value,
    )
    weights, expected_return = study.views[view][listed], study.expected_return(view)
    for measure in study.measures(view):
        split, out = (
            study.attribution(view, measure.name),
            rows.of(measure=measure.name),
        )
        standalone, contribution = split.standalone[listed], split.contribution[listed]
        out.add(
            "totals",
            risk=split.total,
            risk_amount=split.total * value,
            standalone=standalone.sum(),
            expected_return=expected_return,
            valid=split.valid,
        )
        out.add(
            "contributions",
            instrument=instruments,
            weight=weights,
            value=weights * value,
            standalone=standalone,
            standalone_amount=standalone * value,
            marginal=split.marginal[listed],
            contribution=contribution,
            contribution_amount=contribution * value,
            share=split.share[listed],
            beta=split.beta[listed],
            correlation=split.correlation[listed],
        )
        if isinstance(built := study.market.measure(measure), Lognormal):
            out.add(
                "var_sensitivities",
                instrument=instruments,
                sensitivity=built.sensitivities(study.views[view])[listed],
            )


def warn_of_measures(study: Study, rows: Rows) -> None:
    name = quoted(study.portfolio.name)
    for measure in study.book.settings.measures:
        if measure.method not in ("cornish-fisher", "lognormal"):
            continue
        splits = {
            view: study.attribution(view, measure.name)
            for view in study.views
            if is_offered(measure, view)
        }
        if views := [view for view, split in splits.items() if not split.valid]:
            rows.warn(
                f"{quoted(measure.name)} of {name} is unreliable ({', '.join(views)} view): "
                "its skewness and kurtosis are outside the range of the Cornish–Fisher expansion."
            )
        if views := [view for view, split in splits.items() if np.isnan(split.total)]:
            rows.warn(
                f"{quoted(measure.name)} of {name} is left out ({', '.join(views)} view): "
                "it needs a positive net weight."
            )


def add_sizing(study: Study, view: str, rows: Rows) -> None:
    weights, listed = study.views[view], study.listed[view]
    if rows.wants("sizing"):
        sizing = size_bets(study.market.volatility, weights)
        rows.add(
            "sizing",
            instrument=study.instruments(view),
            best_hedge_weight=sizing.best_hedge_weight[listed],
            best_hedge_risk=sizing.best_hedge_risk[listed],
            independent_share=sizing.independent_share[listed],
            drop_one=sizing.drop_one[listed],
            drop_one_rebalanced=sizing.drop_one_rebalanced[listed]
            if view in ("absolute", "benchmark")
            else None,
        )
    half, most, nearly_all = concentration(
        study.attribution(view).share[listed], (0.5, 0.8, 0.95)
    )
    rows.add(
        "concentration",
        positions=np.count_nonzero(weights),
        carry_50=half,
        carry_80=most,
        carry_95=nearly_all,
    )
