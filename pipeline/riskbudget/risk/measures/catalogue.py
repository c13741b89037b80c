"""The methods that a config may name."""

from riskbudget.risk.measures.bootstrap import BootstrapMethod
from riskbudget.risk.measures.cornish_fisher import CornishFisherMethod
from riskbudget.risk.measures.definition import HistoryMethod, ModelMethod
from riskbudget.risk.measures.historical import HistoricalMethod
from riskbudget.risk.measures.lognormal import LognormalMethod
from riskbudget.risk.measures.monte_carlo import MonteCarloMethod
from riskbudget.risk.measures.normal import NormalMethod

DEFAULT_METHOD = NormalMethod()
"""Of a measure that names none, and so of volatility."""

METHODS: dict[str, ModelMethod | HistoryMethod] = {
    method.name: method
    for method in (
        DEFAULT_METHOD,
        LognormalMethod(),
        CornishFisherMethod(),
        HistoricalMethod(),
        BootstrapMethod(),
        MonteCarloMethod(),
    )
}
