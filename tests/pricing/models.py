"""Every kind of model, on the synthetic market."""

import numpy as np
import pandas as pd
import polars as pl

from tests.pricing.synthetic import SHARES, past_moves, table
from tests.support import square

KINDS = [
    *("sample", "half-life", "ledoit-wolf", "correlation", "regression"),
    *("covariance", "factor"),
]
HALF_LIFE = 15


def local_covariance(levels):
    """Returns the drivers' annual covariance, with each price in its own currency."""
    return 252 * past_moves(levels).cov()


def rows_in_euros(levels):
    """Returns rows × drivers. A supplied model's foreign share has its currency too."""
    mixing = pd.DataFrame(np.eye(levels.shape[1]), levels.columns, levels.columns)
    mixing.loc["US share", "USD"] = mixing.loc["UK share", "GBP"] = 1
    return mixing


def supplied(covariance):
    matrix = square(covariance.index, covariance)
    return {"kind": "covariance", "period": "year", "covariance": matrix}


def factor_returns(levels):
    moves = past_moves(levels)
    noise = np.random.default_rng(9).normal(0, 0.002, len(moves))
    return (moves[list(SHARES)].mean(axis=1) + noise).to_frame("Market")


def model(kind, levels):
    """Returns the table [model]. A supplied one has the sample's covariance."""
    local = local_covariance(levels)
    mixing = rows_in_euros(levels)
    if kind == "covariance":
        return supplied(mixing @ local @ mixing.T)
    if kind == "factor":
        # Each share has a factor of its own, and every other driver is a factor.
        names = [f"{name} factor" if name in SHARES else name for name in levels]
        exposures = mixing.loc[list(SHARES)].set_axis(names, axis=1)
        return {
            "kind": "factor",
            "period": "year",
            "exposures": pl.from_pandas(exposures.reset_index(names="instrument")),
            "factor_covariance": square(names, local, "factor"),
            "specific_risk": pl.DataFrame(
                {"instrument": list(SHARES), "specific_risk": 0.0}
            ),
        }
    if kind == "regression":
        return {"kind": kind, "factor_returns": table(factor_returns(levels))}
    options = {"sample": {}, "half-life": {"half_life": HALF_LIFE}}
    return {"kind": "history"} | options.get(kind, {"shrinkage": kind})
