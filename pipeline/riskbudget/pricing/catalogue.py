"""The types of instrument that the input `terms` may name."""

from riskbudget.pricing.pricer import Pricer, TermKind
from riskbudget.pricing.pricers.bond import Bond
from riskbudget.pricing.pricers.cash_flows import CashFlows
from riskbudget.pricing.pricers.duration import Duration
from riskbudget.pricing.pricers.future import Future
from riskbudget.pricing.pricers.fx_forward import FxForward
from riskbudget.pricing.pricers.option import Option
from riskbudget.pricing.pricers.swap import Swap

PRICERS: dict[str, Pricer] = {
    pricer.name: pricer
    for pricer in (
        Bond(),
        CashFlows(),
        Duration(),
        Swap(),
        FxForward(),
        Future(),
        Option(),
    )
}
"""They are priced in this order, so one that may underlie another comes before it."""

TERM_KINDS: dict[str, TermKind] = {
    "type": TermKind.WORD,
    "currency": TermKind.CURRENCY,
    **{term.name: term.kind for pricer in PRICERS.values() for term in pricer.terms},
}
"""Every column of `terms` besides the id, and how it is read."""
