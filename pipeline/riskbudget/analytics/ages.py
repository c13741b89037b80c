"""How old the history behind one portfolio's figures is.

A portfolio uses the dates that all its holdings share. So one suspended holding can
make all its estimates old, though the file is up to date.
"""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.arrays import Mask
from riskbudget.errors import Problem
from riskbudget.errors.diagnostics import DataWarning, Diagnostic
from riskbudget.errors.wording import quoted
from riskbudget.market.calendar import last_before_gap, periods_apart
from riskbudget.risk.measures.definition import Measure

_INSTRUMENTS_NAMED = 5


def model_date(modelled: ModelledPortfolio) -> dt.date | None:
    """Return the date of the oldest part of the model that the portfolio uses."""
    model = modelled.market_data.model
    if model.date is None or not modelled.settings.model.kind.is_estimated:
        return model.date
    if model.covariance is None:
        return _last_real_date(modelled) or model.date
    # A regression fits each holding over the dates that it has.
    return min([model.date, *_last_dates(modelled).values()])


def check_age(modelled: ModelledPortfolio) -> Iterator[Diagnostic]:
    """Yield a problem if its holdings make its estimates too old, or else a warning."""
    data = modelled.market_data
    if data.history is None or not data.is_history_read:
        return
    latest = data.last_date
    date = _last_real_date(modelled) if _shares_dates(modelled) else None
    if modelled.settings.model.kind.is_estimated:
        latest = min(latest, data.model.date or latest)
        date = min(date or latest, model_date(modelled) or latest)
    if date and latest == data.last_date and _is_in_last_period(modelled, date):
        # Resampled series go on into a period that gives no return yet.
        date = min(_last_dates(modelled).values(), default=date)
        latest = data.last_figure_date
    if date is None or date >= latest:
        return  # The file's own date is judged with the book.

    is_overdue = (latest - date).days > data.history.period.spacing.most
    max_age_days = modelled.settings.model.max_age_days
    as_of = modelled.book.as_of
    age = (as_of - date).days
    is_judged = is_overdue or modelled.settings.model.kind.is_estimated
    if is_judged and max_age_days is not None and age > max_age_days:
        yield Problem(
            f"portfolio {quoted(modelled.name)}",
            f"its estimates are dated {date}, {age} days before {as_of}, and "
            f"max_age_days is {max_age_days}, because {_cause(modelled, latest)}",
            "Supply newer returns, or raise max_age_days. Or leave the series out "
            "with exclude, and name a proxy.",
        )
    elif is_overdue:
        yield DataWarning.about(
            modelled.name,
            f"The estimates of {quoted(modelled.name)} are dated {date}, {age} days "
            f"before {as_of}, because {_cause(modelled, latest)}.",
        )


def why_too_old(modelled: ModelledPortfolio, measure: Measure) -> str | None:
    """Return a clause if the measure reads a history that is past `max_age_days`.

    The run goes on, since a supplied model that is up to date serves other measures.
    """
    history = modelled.market_data.history
    max_age_days = modelled.settings.model.max_age_days
    if history is None or max_age_days is None or not measure.method.reads_history:
        return None
    last_date = modelled.market_data.last_figure_date
    age = (modelled.book.as_of - last_date).days
    if age <= max(max_age_days, history.period.spacing.most):
        return None
    return f"the history ends on {last_date}, and max_age_days is {max_age_days}"


def _is_in_last_period(modelled: ModelledPortfolio, date: dt.date) -> bool:
    """Return whether a date is in the history's last week, month or longer period."""
    past = modelled.market_data.past
    dates = np.append(np.datetime64(date), past.dates_in_use[-1])
    is_in_it = not periods_apart(dates, past.period)[0]
    return is_in_it and bool(past.is_resampled[modelled.market.sample.rows].any())


def _shares_dates(modelled: ModelledPortfolio) -> bool:
    """Return whether any measure rests on the dates that all the holdings share."""
    measures = modelled.settings.all_measures.values()
    return any(map(modelled.market.uses_history_for, measures))


def _last_real_date(modelled: ModelledPortfolio) -> dt.date | None:
    """Return how recent the shared dates are.

    A holding may be older than they are, if it is proxied, filled or resampled.
    """
    sample = modelled.market.sample
    last = last_before_gap(sample.dates, sample.whole.period)
    may_be_older = sample.part_of_dates(sample.history.is_estimated) > 0
    may_be_older |= sample.coverage.rows.take(sample.past.is_resampled, otherwise=False)
    if last is None or not may_be_older.any():
        return last
    return min([last, *_last_dates(modelled, among=may_be_older).values()])


def _last_dates(
    modelled: ModelledPortfolio, among: Mask | bool = True
) -> dict[str, dt.date]:
    """Return the date of each holding's last figure, or else of its proxy's."""
    market = modelled.market
    rows = market.in_history.rows.only(market.sets_dates & among)
    dates = modelled.market_data.last_dates[rows.places]
    by_id = zip(modelled.ids_where(rows.found), dates.tolist(), strict=True)
    return {name: date for name, date in by_id if date}


def _cause(modelled: ModelledPortfolio, latest: dt.date) -> str:
    """Return words on the holdings whose returns stop before `latest`, oldest first."""
    ends = sorted((date, name) for name, date in _last_dates(modelled).items())
    early = [f"{quoted(name)} on {date}" for date, name in ends if date < latest]
    if not early:
        return "its holdings share next to no later date"
    named = ", ".join(early[:_INSTRUMENTS_NAMED])
    if len(early) > _INSTRUMENTS_NAMED:
        named += f" and {len(early) - _INSTRUMENTS_NAMED:,} more"
    return f"returns stop early, or have a recent long gap: {named}"
