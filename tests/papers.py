"""The sources' printed figures, each beside ours.

The tests and docs/validation.md are both made from this.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

import riskbudget
from riskbudget.demo import pension
from riskbudget.risk.measures.cornish_fisher import Expansion
from riskbudget.risk.measures.function import Tail
from riskbudget.risk.models.dense import DenseModel
from riskbudget.risk.solvers import mean_variance
from tests.support import by, dense, positions, risk


@dataclass(frozen=True)
class Figure:
    """Ours must be within `tolerance` of the print or, where that is wrong, of
    `corrected`.
    """

    name: str
    printed: str
    ours: float
    tolerance: float
    corrected: float | None = None
    why: str = ""


def covariance(volatilities, correlations):
    return np.outer(volatilities, volatilities) * np.array(correlations)


def series(name, labels, printed, ours, tolerance):
    return [
        Figure(f"{name}, {label}", text, value, tolerance)
        for label, text, value in zip(labels, printed.split(), ours, strict=True)
    ]


def pension_config():
    weights = {
        name: dict(zip(pension.ASSETS, sizes, strict=True))
        for name, sizes in (("Plan", pension.PLAN), ("Policy", pension.POLICY))
    }
    matrix = covariance(pension.VOLATILITIES, pension.CORRELATIONS)
    return dense(
        pension.ASSETS,
        matrix,
        positions("value", **weights),
        portfolios=[{"name": "Plan", "benchmark": "Policy"}],
    )


def amp():
    tables, assets = riskbudget.analyse(pension_config()), pension.ASSETS

    def column(view, name, table="contributions"):
        found = by(
            tables[table],
            "instrument",
            name,
            view=view,
            **({"measure": "volatility"} if table == "contributions" else {}),
        )
        return np.array([found[asset] for asset in assets])

    benchmark, own = risk(tables, "benchmark"), "Recomputed from the paper's own inputs"
    rebalanced = benchmark - column("benchmark", "drop_one_rebalanced", "sizing")
    return [
        Figure("Benchmark risk, %", "11.69", benchmark * 100, 0.005),
        Figure("Tracking error, %", "1.24", risk(tables, "relative") * 100, 0.005),
        Figure(
            "Table 1, actual portfolio's risk, %",
            "11.37",
            risk(tables) * 100,
            0.005,
            11.12,
            own,
        ),
        *series(
            "Share of benchmark risk, %",
            assets,
            "32.2 49.7 4.4 1.1 1.6 0.6 10.5 0.0",
            column("benchmark", "share") * 100,
            0.1,
        ),
        *series(
            "Contribution to tracking error, %",
            assets,
            "-0.045 0.783 0.241 0.019 0.001 0.040 0.203 0.000",
            column("relative", "contribution") * 100,
            0.002,
        ),
        *series(
            "Correlation with the bets",
            assets[:7],
            "-0.152 -0.670 0.343 0.179 -0.009 0.206 -0.376",
            column("relative", "correlation")[:7],
            0.001,
        ),
        Figure(
            "Table 3, correlation with the bets, Cash",
            "0.000",
            column("relative", "correlation")[7],
            0.0005,
            0.046,
            own,
        ),
        Figure(
            "Table 4a, risk if independent, %",
            "7.73",
            np.linalg.norm(column("benchmark", "standalone")) * 100,
            0.005,
            8.71,
            own,
        ),
        Figure(
            "Table 4a, drop-one total, %",
            "12.9",
            np.sum(
                benchmark**2
                - (benchmark - column("benchmark", "drop_one", "sizing")) ** 2
            )
            ** 0.5
            * 100,
            0.005,
            14.05,
            own + "; the root of the summed falls in variance",
        ),
        Figure(
            "Table 4a, rebalanced total, %",
            "-0.26",
            np.sum(benchmark**2 - rebalanced**2) * 100,
            0.005,
            -0.40,
            own + "; a sum of variances",
        ),
        Figure(
            "Table 4b, drop-one total, %",
            "1.06",
            np.sum(
                risk(tables, "relative") ** 2
                - (risk(tables, "relative") - column("relative", "drop_one", "sizing"))
                ** 2
            )
            ** 0.5
            * 100,
            0.005,
            0.89,
            own,
        ),
    ]


def zivot_config():
    held = positions(
        **{
            "Equal": {"Asset 1": 0.5, "Asset 2": 0.5},
            "Long short": {"Asset 1": 1.5, "Asset 2": -0.5},
        }
    )
    return dense(
        ["Asset 1", "Asset 2"],
        covariance([0.258, 0.115], [[1, -0.164], [-0.164, 1]]),
        held,
    )


def zivot():
    tables, figures = riskbudget.analyse(zivot_config()), []
    printed = {
        "Equal": (
            "0.1323",
            "0.23310 0.03158",
            "0.11655 0.01579",
            "0.8807 0.1193",
            "1.76 0.24",
            "0.90 0.27",
            "0.02015",
        ),
        "Long short": (
            "0.4005",
            "0.25540 -0.03474",
            "0.38310 0.01737",
            "0.95663 0.04337",
            "0.64 -0.09",
            "0.99 -0.30",
            "0.02901",
        ),
    }
    for name, (total, *columns, estimate) in printed.items():
        rows = tables["contributions"].filter(portfolio=name, measure="volatility")
        figures.append(
            Figure(f"{name}: volatility", total, risk(tables, portfolio=name), 5e-5)
        )
        for column, text in zip(
            ("marginal", "contribution", "share", "beta", "correlation"),
            columns,
            strict=True,
        ):
            figures += series(
                f"{name}: {column}",
                rows["instrument"],
                text,
                rows[column],
                0.005 if column in ("beta", "correlation") else 5e-5,
            )
        figures.append(
            Figure(
                f"{name}: estimate for moving 0.1 to Asset 1",
                estimate,
                0.1 * (rows["marginal"][0] - rows["marginal"][1]),
                5e-6,
            )
        )
    return figures


def qian():
    levels, bands = (
        [0.035, 0.045, 0.055, 0.065, 0.075],
        [0.03, 0.04, 0.05, 0.06, 0.07, 0.08],
    )
    config = dense(
        ["Stocks", "Bonds"],
        covariance([0.0561, 0.0227], [[1, 0.14], [0.14, 1]]),
        positions(Balanced={"Stocks": 0.6, "Bonds": 0.4}),
        {
            "instruments": pl.DataFrame(
                {"instrument": ["Stocks", "Bonds"], "expected_return": [0.0098, 0.0046]}
            )
        },
        measures=[
            {"name": "var", "kind": "var", "confidence": 0.99, "mean": True},
            {"name": "monthly", "kind": "volatility"},
        ],
        losses={"levels": levels + bands},
    )
    config["model"]["period"] = "month"
    tables = riskbudget.analyse(config)
    stocks = tables["loss_contributions"].filter(instrument="Stocks")
    multiple = float(Expansion.of(Tail("var", 0.99))(0.40, 7.64))
    omitted = (
        "The print leaves out the s² term. "
        "Skewness 0.40 and excess kurtosis 7.64 give the print without it, "
        "and ours with it"
    )
    return [
        Figure(
            "Monthly volatility, %",
            "3.61",
            risk(tables, measure="monthly") * 100,
            0.005,
        ),
        Figure(
            "Stocks' share of risk, %",
            "90.3",
            by(tables["contributions"], "instrument", "share", measure="monthly")[
                "Stocks"
            ]
            * 100,
            0.1,
        ),
        Figure("Sub-optimality D, %", "-0.11", stocks["suboptimality"][0] * 100, 0.005),
        Figure("Normal 99% VaR, %", "7.62", risk(tables, measure="var") * 100, 0.01),
        *series(
            "Stocks' expected share, %",
            [f"loss of {level:.1%}" for level in levels],
            "93.5 92.8 92.3 92.0 91.8",
            stocks["expected_share"][:5] * 100,
            0.15,
        ),
        *series(
            "Its deviation, %",
            [f"loss of {level:.0%}" for level in bands],
            "28.0 21.0 16.8 14.0 12.0 10.5",
            stocks["share_deviation"][5:] * 100,
            0.1,
        ),
        Figure(
            "Cornish–Fisher 99% quantile", "-3.81", -multiple, 0.005, -3.76, omitted
        ),
        Figure(
            "Cornish–Fisher 99% VaR, %",
            "12.96",
            multiple * 3.61 - 0.78,
            0.01,
            12.79,
            "The same term",
        ),
    ]


CK_ASSETS = ["Asset 1", "Asset 2", "Asset 3"]
CK_MEANS = np.array([0.12, 0.08, 0.06])
CK_COVARIANCE = covariance(
    [0.25, 0.15, 0.10], [[1, 0.3, 0.1], [0.3, 1, 0.05], [0.1, 0.05, 1]]
)


def ck_config(**more):
    held = positions(
        "value", Optimum=dict(zip(CK_ASSETS, [20.70, 30.73, 48.57], strict=True))
    )
    return dense(
        CK_ASSETS,
        CK_COVARIANCE,
        held,
        {
            "instruments": pl.DataFrame(
                {"instrument": CK_ASSETS, "expected_return": CK_MEANS}
            )
        },
        **more,
    )


def chow_kritzman():
    tables = riskbudget.analyse(
        ck_config(measures=[{"name": "var", "kind": "var", "method": "lognormal"}])
    )
    weights = mean_variance(
        DenseModel(CK_COVARIANCE),
        CK_MEANS,
        2.5,
        (np.full(3, -np.inf), np.full(3, np.inf)),
        is_funded=np.ones(3, dtype=bool),
    )
    total, own, row = (
        tables["totals"].filter(measure="var"),
        "Recomputed from the paper's own inputs",
        "The print uses the misprinted portfolio row",
    )
    sensitivities = zip(
        CK_ASSETS,
        ("0.1846", "0.0866", "0.0387"),
        tables["var_sensitivities"]["sensitivity"],
        (0.186, 0.087, 0.039),
        strict=True,
    )
    return [
        *series(
            "Optimal weight, %", CK_ASSETS[:2], "20.70 30.73", weights[:2] * 100, 0.005
        ),
        Figure(
            "Optimal weight, %, Asset 3",
            "48.57",
            weights[2] * 100,
            0.01,
            why="The print is 100 less the other two, as rounded",
        ),
        *series(
            "VaR assignment",
            CK_ASSETS,
            "4.9567 4.5429 4.6663",
            tables["contributions"].filter(measure="var")["standalone_amount"],
            0.001,
        ),
        Figure(
            "Exhibit 1, portfolio's mean, %",
            "7.80",
            total["expected_return"].item() * 100,
            0.005,
            7.86,
            own,
        ),
        Figure(
            "Exhibit 1, portfolio's deviation, %",
            "9.54",
            risk(tables) * 100,
            0.005,
            9.65,
            own,
        ),
        Figure(
            "Exhibit 1, portfolio's VaR",
            "7.1453",
            total["risk_amount"].item(),
            0.001,
            7.2524,
            own,
        ),
        *(
            Figure(
                f"Exhibit 2, sensitivity, {name}", printed, ours, 0.0005, corrected, row
            )
            for name, printed, ours, corrected in sensitivities
        ),
    ]


SOURCES = {
    "Asad-Syed, Muralidhar and Pasquariello": amp,
    "Zivot": zivot,
    "Qian": qian,
    "Chow and Kritzman": chow_kritzman,
}
