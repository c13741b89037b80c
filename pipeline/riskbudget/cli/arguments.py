"""Checks the options that several commands share."""

import datetime as dt

from riskbudget.analytics.modelled import ModelledBook, ModelledPortfolio
from riskbudget.config.base import parse_date
from riskbudget.errors import refusal
from riskbudget.errors.wording import quoted, suggestion
from riskbudget.files.spelling import clean_name


def as_of_date(text: str | None) -> dt.date | None:
    """Return the date of --as-of, if it is given."""
    return None if text is None else parse_date(text, "--as-of")


def chosen_portfolio(modelled: ModelledBook, name: str) -> ModelledPortfolio:
    """Return the portfolio of --portfolio."""
    known = modelled.book.portfolios
    name = clean_name(name)
    if name not in known:
        raise refusal(
            "--portfolio",
            f"the config has no portfolio {quoted(name)}",
            suggestion(name, known),
        )
    return modelled.portfolio(name)
