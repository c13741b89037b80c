"""The pension plan of Asad-Syed, Muralidhar and Pasquariello (AMP).

The last date's weights, the policy, the volatilities and the correlations are the paper's. The value, the managers,
the liabilities, the expected returns and the earlier dates are synthetic.
"""

import datetime as dt

import numpy as np
import polars as pl

DATES = [
    dt.date(2025, 9, 30),
    dt.date(2025, 12, 31),
    dt.date(2026, 3, 31),
    dt.date(2026, 6, 30),
    dt.date(2026, 8, 31),
    dt.date(2026, 9, 30),
]

ASSETS = [
    "US equity",
    "Non-US equity",
    "Emerging equity",
    "US bonds",
    "Non-US bonds",
    "High yield",
    "Private equity",
    "Cash",
]
PLAN = [32, 29, 8, 9, 8, 4, 8, 2]
POLICY = [30, 35, 5, 7, 10, 2, 10, 1]
VOLATILITIES = [0.15, 0.195, 0.233, 0.052, 0.045, 0.098, 0.27, 0.01]
CORRELATIONS = [
    [1.0, 0.5, 0.3, 0.4, 0.4, 0.5, 0.4, -0.08],
    [0.5, 1.0, 0.3, 0.2, 0.3, 0.2, 0.1, -0.13],
    [0.3, 0.3, 1.0, 0.3, 0.3, 0.2, 0.1, -0.1],
    [0.4, 0.2, 0.3, 1.0, 0.4, 0.3, 0.0, -0.02],
    [0.4, 0.3, 0.3, 0.4, 1.0, 0.3, 0.0, -0.05],
    [0.5, 0.2, 0.2, 0.3, 0.3, 1.0, 0.0, -0.07],
    [0.4, 0.1, 0.1, 0.0, 0.0, 0.0, 1.0, 0.0],
    [-0.08, -0.13, -0.1, -0.02, -0.05, -0.07, 0.0, 1.0],
]

_CLASSES = ["Equity"] * 3 + ["Bonds"] * 3 + ["Equity", "Cash"]
_EXPECTED_RETURNS = [0.07, 0.08, 0.09, 0.04, 0.035, 0.055, 0.10, 0.03]
_HOLDERS = ["Equity manager"] * 3 + ["Bond manager"] * 3 + ["Plan"] * 2
# For each date: the part of the last date's bets in place, the value, and the level of volatility.
_PATH = [
    (0.55, 930e6, 0.94),
    (0.62, 955e6, 0.92),
    (0.70, 940e6, 0.99),
    (0.76, 975e6, 0.97),
    (0.85, 990e6, 0.98),
    (1.0, 1000e6, 1.0),
]


def inputs() -> dict[str, pl.DataFrame]:
    rows, instruments = [], []
    for date, (bets, value, level) in zip(DATES, _PATH, strict=True):
        values = np.round(
            (np.array(POLICY) + bets * np.subtract(PLAN, POLICY)) * value / 100
        ).tolist()
        lines = list(zip(_HOLDERS, ASSETS, values, strict=True))
        for manager in ("Equity manager", "Bond manager"):
            lines.append(
                (
                    "Plan",
                    manager,
                    sum(amount for holder, _, amount in lines if holder == manager),
                )
            )
        for holder, asset, weight in zip(_HOLDERS, ASSETS, POLICY, strict=True):
            lines += [("Policy", asset, weight)] + [
                (holder.replace("manager", "index"), asset, weight)
            ] * (holder != "Plan")
        lines += [
            ("Liabilities", "US bonds", 880e6),
            ("Liabilities", "Non-US bonds", 130e6),
            ("Liabilities", "US equity", 50e6),
        ]
        rows += [
            (date, holder, asset, float(amount)) for holder, asset, amount in lines
        ]
        figures = {
            "volatility": np.multiply(VOLATILITIES, level),
            "expected_return": _EXPECTED_RETURNS,
        }
        instruments.append(
            pl.DataFrame(
                {"date": date, "instrument": ASSETS, "asset_class": _CLASSES} | figures
            )
        )
    return {
        "positions": pl.DataFrame(
            rows, schema=["date", "portfolio", "instrument", "value"], orient="row"
        ),
        "instruments": pl.concat(instruments),
        "correlation": pl.DataFrame(
            {"instrument": ASSETS} | dict(zip(ASSETS, CORRELATIONS, strict=True))
        ),
    }
