"""How old the data behind an estimated model are, for one portfolio.

A portfolio uses the dates that all its holdings share. So one suspended holding can
make its whole model old, though the file is up to date.
"""

import datetime as dt
from collections.abc import Iterator

from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.errors import Problem
from riskbudget.errors.diagnostics import DataWarning, Diagnostic
from riskbudget.errors.wording import quoted
from riskbudget.market.calendar import USUAL_SPACING

_INSTRUMENTS_NAMED = 5


def model_date(modelled: ModelledPortfolio) -> dt.date | None:
    """Return the date of the oldest part of the model that the portfolio uses."""
    model = modelled.market_data.model
    if model.date is None or not modelled.settings.model.kind.is_estimated:
        return model.date
    dates = [model.date, *_last_dates(modelled).values()]
    if model.covariance is None:
        dates += modelled.market.dates[-1:].tolist()
    return min(dates)


def check_age(modelled: ModelledPortfolio) -> Iterator[Diagnostic]:
    """Yield a problem if its holdings make the model too old, or else a warning."""
    latest = modelled.market_data.model.date
    date = model_date(modelled)
    if date is None or latest is None or date == latest:
        return  # The model's own date is judged with the book.
    as_of = modelled.book.as_of
    age = (as_of - date).days
    max_age_days = modelled.settings.model.max_age_days
    if max_age_days is not None and age > max_age_days:
        yield Problem(
            f"portfolio {quoted(modelled.name)}",
            f"its model is dated {date}, {age} days before {as_of}, and max_age_days "
            f"is {max_age_days}, because {_cause(modelled, latest)}",
            "Supply newer returns, or raise max_age_days. Or take the series out of "
            "the history, and name a proxy.",
        )
    elif (latest - date).days > USUAL_SPACING[modelled.market.history.period].most:
        yield DataWarning.about(
            modelled.name,
            f"The model of {quoted(modelled.name)} is dated {date}, {age} days before "
            f"{as_of}, because {_cause(modelled, latest)}.",
        )


def _last_dates(modelled: ModelledPortfolio) -> dict[str, dt.date]:
    """Return the last date of each holding whose series ends before the model does."""
    model = modelled.market_data.model
    if not model.early_ends:
        return {}
    proxies = modelled.market_data.stand_ins.in_model
    market = modelled.market
    held = modelled.ids_where(market.sets_dates & market.in_model.rows.found)
    series = {name: proxies.get(name, name) for name in held}
    return {
        name: model.early_ends[source]
        for name, source in series.items()
        if source in model.early_ends
    }


def _cause(modelled: ModelledPortfolio, latest: dt.date) -> str:
    """Return words on the holdings whose returns end before `latest`, oldest first."""
    ends = sorted((date, name) for name, date in _last_dates(modelled).items())
    early = [f"{quoted(name)} on {date}" for date, name in ends if date < latest]
    if not early:
        return "its holdings share no later date"
    named = ", ".join(early[:_INSTRUMENTS_NAMED])
    if len(early) > _INSTRUMENTS_NAMED:
        named += f" and {len(early) - _INSTRUMENTS_NAMED:,} more"
    return f"returns end early: {named}"
