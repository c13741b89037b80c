"""Every output table and column, with its meaning. The workbook's definitions and the docs are made from this."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

FORMAT_VERSION = 1
"""Of everything stored: the run folder, its tables, the archive's ledger and the delivery logs."""

Kind: TypeAlias = Literal[
    "text", "date", "flag", "count", "fraction", "number", "amount"
]


@dataclass(frozen=True)
class Column:
    kind: Kind
    meaning: str


@dataclass(frozen=True)
class Schema:
    about: str
    columns: dict[str, Column]


_SHARED = {
    "as_of": Column("date", "The date of the positions"),
    "portfolio": Column("text", "The portfolio"),
    "view": Column(
        "text",
        "absolute, benchmark, relative (portfolio less benchmark) or surplus (less liabilities)",
    ),
    "measure": Column("text", "The measure's name in the config"),
    "instrument": Column("text", "The instrument's id"),
    "classification": Column("text", "The classification"),
    "group": Column("text", "The group in it"),
    "basis": Column(
        "text",
        "Which figure the budget is on: contribution, share, standalone or amount",
    ),
    "factor": Column("text", "The factor; specific holds the rest"),
    "factor_type": Column("text", "The factor type; specific holds the rest"),
    "scenario": Column("text", "The scenario's name"),
    "loss": Column("fraction", "A loss over one period of the model"),
    "weight": Column("fraction", "The weight in this view"),
    "exposure": Column("number", "The view's exposure"),
    "standalone": Column("fraction", "The risk of this part held alone"),
    "marginal": Column(
        "fraction", "The change in risk for each unit of weight or exposure added"
    ),
    "contribution": Column(
        "fraction", "This part of the risk; the parts sum to the total"
    ),
    "contribution_amount": Column(
        "amount", "The contribution times the portfolio's value"
    ),
    "share": Column("fraction", "The contribution over the total"),
    "risk": Column("fraction", "The risk, positive for a loss"),
    "risk_amount": Column("amount", "The risk times the portfolio's value"),
    "beta_marginal": Column(
        "fraction", "The marginal tracking error that comes through beta"
    ),
    "beta_contribution": Column(
        "fraction", "The tracking error that comes from a beta other than 1"
    ),
    "residual_contribution": Column("fraction", "The rest of the tracking error"),
    "funding_ratio": Column("fraction", "Assets over liabilities"),
    "previous_as_of": Column("date", "The latest earlier date in the archive"),
    "previous": Column("fraction", "The figure on that date, by today's definition"),
    "from_positions": Column("fraction", "The part of the change due to positions"),
    "from_model": Column("fraction", "The part due to the model"),
    "current": Column("fraction", "The figure now"),
    "profit": Column("fraction", "The profit, negative for a loss"),
    "profit_amount": Column("amount", "The profit times the portfolio's value"),
}


def _table(about: str, shared: str, **own: tuple[Kind, str]) -> Schema:
    """`shared` gives the order, with + for the place of the table's own columns (default: last)."""
    before, _, after = f"as_of portfolio {shared}".partition("+")
    columns = {name: _SHARED[name] for name in before.split()} | {
        name: Column(*kind) for name, kind in own.items()
    }
    return Schema(about, columns | {name: _SHARED[name] for name in after.split()})


_BUDGET = "view measure classification group basis"

TABLES = {
    "totals": _table(
        "The risk of each view by each measure",
        "view measure risk risk_amount",
        standalone=("fraction", "The sum of the positions' stand-alone risks"),
        expected_return=("fraction", "The annual expected return"),
        valid=("flag", "False where the Cornish-Fisher expansion is outside its range"),
    ),
    "contributions": _table(
        "Risk by instrument",
        "view measure instrument weight + marginal contribution contribution_amount share",
        value=(
            "amount",
            "The weight times the portfolio's value; for a future, its exposure",
        ),
        standalone=("fraction", "The risk of this position, with its sign, held alone"),
        standalone_amount=("amount", "That times the portfolio's value"),
        beta=("number", "The marginal over the total risk"),
        correlation=("number", "The marginal over the risk of one unit held long"),
    ),
    "rollups": _table(
        "Risk by group",
        "view measure classification group weight standalone contribution contribution_amount share",
    ),
    "factors": _table(
        "Risk by factor, for volatility and normal measures",
        "view measure factor exposure marginal contribution share",
    ),
    "factor_types": _table(
        "Risk by factor type",
        "view measure factor_type exposure standalone contribution share",
    ),
    "instrument_factor_types": _table(
        "Volatility by instrument and factor type",
        "view instrument factor_type marginal",
        contribution=("fraction", "From moving with the portfolio's bets of this type"),
        own_exposure_contribution=(
            "fraction",
            "Through the position's own exposures of this type",
        ),
    ),
    "beta_totals": _table(
        "Tracking error split into beta and residual",
        "+ beta_marginal beta_contribution residual_contribution",
        beta=("number", "The portfolio's beta to its benchmark"),
        risk_aversion=(
            "number",
            "The λ that the information ratio implies: that ratio over the tracking error",
        ),
    ),
    "beta_adjusted": _table(
        "The same by instrument",
        "instrument + beta_marginal beta_contribution residual_contribution",
        weight=("fraction", "The active weight"),
        beta=("number", "The instrument's beta to the benchmark"),
        residual_marginal=(
            "fraction",
            "The marginal tracking error less beta_marginal",
        ),
    ),
    "beta_rollups": _table(
        "The same by group",
        "classification group weight beta_contribution residual_contribution",
    ),
    "beta_factors": _table(
        "The residual tracking error by factor", "factor exposure residual_contribution"
    ),
    "implied_alphas": _table(
        "The returns that would make the bets optimal",
        "instrument",
        implied_alpha=(
            "fraction",
            "The annual return over the benchmark's that the bets imply",
        ),
    ),
    "sizing": _table(
        "Best hedges, and short cuts that do not add up, on annual volatility",
        "view instrument",
        best_hedge_weight=(
            "fraction",
            "The weight at which risk is least, the others unchanged",
        ),
        best_hedge_risk=("fraction", "The risk there"),
        independent_share=(
            "fraction",
            "Short cut: the share of variance if nothing were correlated",
        ),
        drop_one=("fraction", "Short cut: the fall in risk without this position"),
        drop_one_rebalanced=(
            "fraction",
            "Short cut: the same, the others scaled back to the original sum",
        ),
    ),
    "concentration": _table(
        "How few positions carry the volatility",
        "view",
        positions=("count", "Positions with a weight"),
        carry_50=("count", "The fewest that carry 50% of it"),
        carry_80=("count", "The fewest that carry 80%"),
        carry_95=("count", "The fewest that carry 95%"),
    ),
    "var_sensitivities": _table(
        "Chow and Kritzman's sensitivities, for lognormal measures",
        "view measure instrument",
        sensitivity=(
            "fraction",
            "Their sensitivity of VaR at the measure's confidence; these do not add up",
        ),
    ),
    "share_intervals": _table(
        "Resampled 90% intervals; the classification instrument holds the instruments",
        "view measure classification group share",
        share_low=("fraction", "The 5th percentile of the share"),
        share_high=("fraction", "The 95th percentile"),
    ),
    "loss_probabilities": _table(
        "The chance of losing at least so much",
        "view loss",
        normal=("fraction", "If returns are normal"),
        lognormal=("fraction", "If they are lognormal"),
        historical=("fraction", "The share of past periods"),
    ),
    "loss_contributions": _table(
        "Who would bear a loss",
        "view loss instrument",
        expected_share=("fraction", "The expected share of the loss"),
        share_deviation=("fraction", "Its standard deviation"),
        suboptimality=(
            "fraction",
            "Qian's D: zero for a mean-variance optimal portfolio",
        ),
        cornish_fisher_share=(
            "fraction",
            "The share allowing for skewness and fat tails",
        ),
    ),
    "realised_losses": _table(
        "Who bore past losses",
        "view + instrument",
        low=("fraction", "The bin's smallest loss, included"),
        high=("fraction", "Its largest, excluded"),
        count=("count", "Past periods in the bin"),
        mean_share=("fraction", "The mean share of those losses"),
        share_deviation=("fraction", "Its sample standard deviation"),
    ),
    "budgets": _table(
        "Each budget and its status; figures are fractions, or money where the basis is amount",
        f"{_BUDGET}",
        actual=("number", "The figure that the basis names"),
        target=("number", "The target"),
        warn=("number", "The warning level"),
        limit=("number", "The limit"),
        utilisation=("fraction", "Actual over limit"),
        status=("text", "ok, warning or breach"),
        since=("date", "The first date of an unbroken run of breaches"),
        previous=("number", "The figure on the latest earlier date"),
        from_positions=("number", "The part of its change due to positions"),
        from_model=("number", "The part due to the model"),
    ),
    "remedies": _table(
        "The way back: a cure for each breach, and weights that meet target shares",
        _BUDGET,
        aim=("text", "cure or targets"),
        found=("flag", "Whether the solver found weights that passed the check"),
        turnover=("fraction", "The weight sold, which equals the weight bought"),
        achieved=("number", "The budget's figure, recomputed after the trade"),
        risk=("fraction", "The view's risk after the trade"),
        other_breaches=("count", "Other limits that would be breached after it"),
    ),
    "remedy_trades": _table(
        "The trades of each remedy; group is empty for targets",
        _BUDGET,
        aim=("text", "cure or targets"),
        holding=("text", "An instrument or a sleeve"),
        weight=("fraction", "The weight now"),
        trade=("fraction", "The weight to buy, or if negative to sell"),
        trade_amount=("amount", "That times the portfolio's value"),
        new_weight=("fraction", "The weight after"),
    ),
    "changes": _table(
        "Why risk changed",
        "view measure previous_as_of previous from_positions from_model current",
        unmatched=(
            "count",
            "Instruments that only one model covers; their effect counts under positions",
        ),
    ),
    "change_rollups": _table(
        "The change in each group's contribution; for volatility, each instrument's too",
        "view measure classification group previous from_positions from_model current",
    ),
    "trend": _table(
        "Figures from earlier runs, and from this one",
        "view measure + risk risk_amount funding_ratio",
        date=("date", "That run's as-of date"),
        is_last=("flag", "The latest earlier run"),
        is_quarter_ago=("flag", "The run that stands for a quarter ago"),
        is_year_ago=("flag", "The run that stands for a year ago"),
        value=("amount", "The portfolio's value then"),
        beta=("number", "Its beta then"),
    ),
    "scenarios": _table(
        "Profit by instrument",
        "view scenario instrument + profit profit_amount",
        shock=("fraction", "The instrument's return"),
    ),
    "scenario_rollups": _table(
        "Profit by group", "view scenario classification group profit profit_amount"
    ),
    "scenario_totals": _table(
        "Profit in all",
        "view scenario profit profit_amount",
        start=("date", "The first date of a past span"),
        end=("date", "Its last"),
    ),
    "backtests": _table(
        "How often past losses exceeded VaR",
        "view measure",
        observations=("count", "Periods tested"),
        exceptions=("count", "Periods with a loss above VaR"),
        expected=("number", "The number that the confidence implies"),
        kupiec_p=("number", "The p-value of that count"),
        christoffersen_p=("number", "The p-value of their independence"),
        zone=("text", "green, yellow or red"),
    ),
    "backtest_periods": _table(
        "Each period of the backtest",
        "view measure",
        date=("date", "The period"),
        profit=("fraction", "The return of today's weights"),
        forecast=("fraction", "One period's VaR, from the periods before"),
        exception=("flag", "Whether the loss was above it"),
    ),
    "portfolios": _table(
        "Each portfolio and the data behind it",
        "funding_ratio",
        value=("amount", "The net asset value"),
        benchmark=("text", "Its benchmark"),
        liabilities=("text", "Its liabilities"),
        positions=("count", "Instruments held, looking through sleeves"),
        coverage=(
            "fraction",
            "The share of gross weight that the model covers, proxies included",
        ),
        information_ratio=("number", "The ratio that scales implied alphas"),
        model=("text", "The kind of model"),
        estimator=("text", "How an estimated model was estimated"),
        model_period=("text", "The period that the model's figures cover"),
        model_date=("date", "The date of the model's oldest part, if it has one"),
        history_period=("text", "The period of the history"),
        history_start=("date", "The first date used"),
        history_end=("date", "The last date used"),
        observations=("count", "The number of dates used"),
    ),
    "measures": _table(
        "The definition of each measure",
        "measure",
        kind=("text", "volatility, var or es"),
        method=("text", "normal, lognormal, cornish-fisher, historical or bootstrap"),
        confidence=("fraction", "The confidence"),
        horizon=("text", "The horizon"),
        mean=("flag", "Whether expected returns count"),
        smoothing=("text", "The smoothing, if any"),
        scaled=("flag", "Whether it is scaled from a period of another length"),
    ),
    "instruments": _table(
        "The instruments involved",
        "instrument",
        name=("text", "Its name, or else its id"),
        expected_return=("fraction", "Its annual expected return"),
        r_squared=("fraction", "The fit of a regression model"),
        observations=("count", "The dates of that fit"),
    ),
    "memberships": _table(
        "The classification matrices",
        "classification group instrument",
        fraction=("fraction", "How much of the instrument is in the group"),
    ),
    "coverage": _table(
        "Holdings that the model lacks",
        "instrument",
        side=("text", "Who holds it: the portfolio, its benchmark or its liabilities"),
        weight=("fraction", "Its weight there"),
        proxy=("text", "What stands in for it; empty if it is left out"),
    ),
    "warnings": _table(
        "What the reader should know", "", message=("text", "The warning")
    ),
}

NEVER_NULL = frozenset(
    {
        "as_of",
        "portfolio",
        "view",
        "measure",
        "instrument",
        "factor_type",
        "weight",
        "contribution",
        "own_exposure_contribution",
    }
)
"""Declared so in Parquet, which is quicker to write and makes a lost figure an error."""

CORE = frozenset(
    {
        "totals",
        "beta_totals",
        "budgets",
        "changes",
        "portfolios",
        "measures",
        "coverage",
        "warnings",
    }
)
"""Always written, in every view: later runs, e-mail and the summary read them."""
