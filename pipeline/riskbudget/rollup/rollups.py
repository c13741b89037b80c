"""The tables by group."""

from collections.abc import Iterator

import numpy as np

from riskbudget.attribute.market import from_history
from riskbudget.attribute.study import Study
from riskbudget.config.base import years
from riskbudget.domain.arrays import ratio
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.classifications import UNCLASSIFIED
from riskbudget.risk.beta import BetaSplit
from riskbudget.rollup.groups import Grouping
from riskbudget.tables.rows import Labels, Rows

RESAMPLES = 200


def add_rollups(study: Study, view: str, groupings: list[Grouping], rows: Rows) -> None:
    if not rows.wants("rollups"):
        return
    for grouping in groupings:
        groups, weights = grouping.groups, grouping.sum_of(np.ones(len(study.codes)))
        for measure in study.measures(view):
            split = study.attribution(view, measure.name)
            contribution = (
                grouping.sum_of(split.marginal)
                if split.total
                else np.zeros_like(weights)
            )
            rows.add(
                "rollups",
                measure=measure.name,
                classification=grouping.classification,
                group=groups,
                weight=weights,
                standalone=study.market.measure(measure).alone(grouping.parts)[
                    grouping.shown
                ],
                contribution=contribution,
                contribution_amount=contribution * study.value,
                share=ratio(contribution, split.total),
            )


def add_beta_rollups(split: BetaSplit, groupings: list[Grouping], rows: Rows) -> None:
    """`groupings` are the relative view's."""
    for grouping in groupings:
        marginals = split.betas * split.beta_marginal, split.residual_marginals
        beta, residual = (
            grouping.sum_of(marginal) if split.tracking_error else 0.0
            for marginal in marginals
        )
        rows.add(
            "beta_rollups",
            classification=grouping.classification,
            group=grouping.groups,
            weight=grouping.sum_of(np.ones_like(split.betas)),
            beta_contribution=beta,
            residual_contribution=residual,
        )


def add_memberships(study: Study, rows: Rows) -> None:
    for name, (labels, matrix) in study.classifications.items():
        groups = np.repeat(np.arange(len(labels)), np.diff(matrix.indptr))
        instruments = Labels(study.book.ids, study.codes[matrix.indices])
        rows.add(
            "memberships",
            classification=name,
            group=labels[groups],
            instrument=instruments,
            fraction=matrix.data,
        )
    for warning in unclassified_warnings(study):
        rows.warn(warning)


def unclassified_warnings(study: Study) -> Iterator[str]:
    for name, classification in study.book.classifications.items():
        if len(lacking := study.codes[classification.unclassified[study.codes]]):
            ids = listing(study.book.ids_of(lacking), 5)
            yield (
                f"In {quoted(study.portfolio.name)}, {quoted(name)} has no group for {ids}: counted as {UNCLASSIFIED}."
            )


def add_intervals(
    study: Study, view: str, groupings: list[Grouping], rows: Rows
) -> None:
    """The 5th and 95th percentiles of each share, over histories of whole dates drawn with replacement."""
    weights, listed = study.views[view], study.listed[view]
    for measure in study.measures(view):
        if not measure.interval or not rows.wants("share_intervals"):
            continue
        returns, horizon = (
            study.market.returns,
            years(measure.horizon or "") * study.market.history_periods,
        )
        resamples = np.random.default_rng([measure.seed, 1]).integers(
            len(returns), size=(RESAMPLES, len(returns))
        )
        risks = (
            from_history(measure, returns.T[:, dates].T, horizon)(weights)
            for dates in resamples
        )
        betas = np.column_stack(
            [
                study.attribution(view, measure.name).beta,
                *(ratio(risk.marginal, risk.total) for risk in risks),
            ]
        )
        shares = [
            ("instrument", study.instruments(view), (weights[:, None] * betas)[listed])
        ]
        shares += [
            (grouping.classification, grouping.groups, grouping.sum_of(betas))
            for grouping in groupings
        ]
        for classification, groups, drawn in shares:
            low, high = np.quantile(drawn[:, 1:], [0.05, 0.95], axis=1)
            rows.add(
                "share_intervals",
                measure=measure.name,
                classification=classification,
                group=groups,
                share=drawn[:, 0],
                share_low=low,
                share_high=high,
            )
