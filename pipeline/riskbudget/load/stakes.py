"""How much of a sleeve its holder has.

For a fund, that is the line's size over the fund's net asset value. An overlay's value
is only its margin and the running profit on its derivatives, and may be tiny, zero or
negative. It brings its whole exposure, whatever that value is.

A levered sleeve whose line differs from its own value could be either. Unless the
config says which, the likelier reading is taken, and the stake is in doubt.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from riskbudget.domain.portfolio import Positions, SleeveKind, is_derivative
from riskbudget.errors import Problem
from riskbudget.errors.diagnostics import DataWarning, Diagnostic
from riskbudget.errors.wording import quoted
from riskbudget.load.lines import Divisor, Lines

_ROUNDING = 1e-12

_SAME_VALUE = 0.01
"""Two files' values of one account agree to within this part."""

_NEARLY_LISTED = 0.9
"""Lines that make up this part of a stated value leave only accruals unlisted."""

_LARGEST_PROFIT_RATIO = 3
"""A line up to so many times an overlay's profit is likelier that, than a stake."""


@dataclass(frozen=True)
class SleeveLine:
    """A holder's line, in fractions of `holder_value`, which is None if unknown.

    `every_holding` is the money on this line and each other that names the sleeve.
    `declared` is what the config says that the sleeve is.
    """

    holder: str
    sleeve: str
    exposure: float
    value: float
    holder_value: float | None
    every_holding: tuple[float, ...]
    declared: SleeveKind | None


@dataclass(frozen=True)
class Stake:
    """The sizes of a `Sleeve`. `doubt` is a clause, if they are only the likelier."""

    exposure: float
    value: float
    kind: SleeveKind = SleeveKind.FUND
    diagnostic: Diagnostic | None = None
    doubt: str | None = None


@dataclass(frozen=True)
class _Account:
    """A sleeve in money. `unit` is the amount that its positions are fractions of.

    It `has_capital` if its own lines make up a net asset value. It `is_levered` if, as
    a whole, it is like a derivative. `net_exposures` are that of its derivatives, if it
    has any, and that of all its lines.
    """

    unit: float
    divisor: Divisor
    value: float
    gross_exposure: float
    net_exposures: tuple[float, ...]
    has_capital: bool
    has_derivatives: bool
    is_levered: bool

    @classmethod
    def of(cls, lines: Lines, positions: Positions, unit: float) -> "_Account":
        value = float(lines.values.sum())
        gross_exposure = float(np.abs(positions.exposures).sum())
        derivatives = is_derivative(positions.exposures, positions.values)
        net_exposures = [unit * float(positions.exposures.sum())]
        if derivatives.any():
            of_derivatives = float(positions.exposures[derivatives].sum())
            net_exposures.insert(0, unit * of_derivatives)
        has_value = lines.divisor is not Divisor.LACKING
        return cls(
            unit=unit,
            divisor=lines.divisor,
            value=unit * value,
            gross_exposure=unit * gross_exposure,
            net_exposures=tuple(net_exposures),
            has_capital=has_value and value >= _NEARLY_LISTED,
            has_derivatives=bool(derivatives.any()),
            is_levered=bool(is_derivative(gross_exposure, value)),
        )

    @property
    def lacks_value(self) -> bool:
        return self.divisor is Divisor.LACKING

    def agrees(self, one: float, other: float) -> bool:
        rounding = _ROUNDING * self.gross_exposure
        return math.isclose(one, other, rel_tol=_SAME_VALUE, abs_tol=rounding)

    def held(self, size: float) -> Stake:
        kind = SleeveKind.ACCOUNT if self.has_capital else SleeveKind.OVERLAY
        return Stake(size, size, kind)


def stake_of(line: SleeveLine, lines: Lines, positions: Positions) -> Stake:
    """Return the holder's stake in the sleeve with these own lines, looked through."""
    is_overlay = line.declared is SleeveKind.OVERLAY
    unit = lines.net_asset_value
    if unit is None and is_overlay:
        return _unknown(line, "it has no value", give_value_to=line.sleeve)
    if unit is None or (lines.divisor is Divisor.NONE and not is_overlay):
        return _as_fund(line)

    account = _Account.of(lines, positions, unit)
    if line.declared is SleeveKind.FUND:
        if account.lacks_value:
            return _unknown(line, "it has no net value", give_value_to=line.sleeve)
        return _as_fund(line)
    is_unusual = account.lacks_value or account.is_levered or account.has_derivatives
    if not (is_overlay or is_unusual):
        return _as_fund(line)
    if line.holder_value is None:
        return _by_weight(line, account)
    if line.exposure != line.value:
        return _by_exposure(line, account, line.holder_value)
    return _by_value(line, account, line.holder_value)


def _by_value(line: SleeveLine, account: _Account, holder_value: float) -> Stake:
    """Return the stake of a line that gives a value alone."""
    is_overlay = line.declared is SleeveKind.OVERLAY
    if account.has_capital and not (account.is_levered or is_overlay):
        return _as_fund(line)
    whole = account.unit / holder_value
    money = line.value * holder_value
    is_shared = len(line.every_holding) > 1

    if account.agrees(money, account.value):
        if is_shared and account.agrees(money, 0) and not is_overlay:
            return _with_warning(account.held(whole), line, account, part=1)
        return account.held(line.value if account.has_capital else whole)
    is_part = 0 <= money * account.value < account.value**2
    if is_part and account.agrees(sum(line.every_holding), account.value):
        return account.held(whole * money / account.value)
    if is_overlay:
        return account.held(whole)

    if account.is_levered:
        return _of_levered(line, account, money, whole)
    if not account.lacks_value:
        return _as_fund(line)
    if money * account.value >= 0:
        return account.held(whole * money / account.value)  # A part of some shorts.
    return _unknown(line, "it has no net value", give_value_to=line.sleeve)


def _of_levered(
    line: SleeveLine, account: _Account, money: float, whole: float
) -> Stake:
    """Return the likelier stake in a levered sleeve that its line does not match."""
    is_near_profit = money <= _LARGEST_PROFIT_RATIO * abs(account.value)
    is_profit = is_near_profit and account.has_derivatives and not account.has_capital
    if money > 0 and not account.lacks_value and not is_profit:
        return _in_doubt(_as_fund(line), line, account, part=line.value / whole)

    part = 1.0
    if all(money * holding > 0 for holding in line.every_holding or (0,)):
        part = money / sum(line.every_holding)
    stake = account.held(part * whole)
    could_be_stake = not account.lacks_value and (money > 0 or account.has_capital)
    if could_be_stake or len(line.every_holding) > 1:
        return _in_doubt(stake, line, account, part)
    return _with_warning(stake, line, account, part)


def _by_exposure(line: SleeveLine, account: _Account, holder_value: float) -> Stake:
    """Return the stake of a line that gives an exposure of its own."""
    whole = account.unit / holder_value
    money = line.exposure * holder_value
    has_its_exposure = any(account.agrees(money, net) for net in account.net_exposures)
    if has_its_exposure and account.agrees(line.value * holder_value, account.value):
        return account.held(whole)

    is_overlay = line.declared is SleeveKind.OVERLAY
    has_stated_value = account.divisor in (Divisor.STATED, Divisor.NONE)
    if has_stated_value and (is_overlay or not account.has_capital):
        return account.held(line.exposure)
    if is_overlay or account.lacks_value:
        net_exposure = account.net_exposures[0]
        if account.agrees(net_exposure, 0):
            return _unknown(
                line, "its exposures net to zero", give_value_to=line.sleeve
            )
        return account.held(whole * money / net_exposure)
    if account.is_levered and not has_stated_value:
        return _in_doubt(_as_fund(line), line, account, part=line.exposure / whole)
    return _as_fund(line)


def _by_weight(line: SleeveLine, account: _Account) -> Stake:
    """Return the stake of a holder that has no value, and so no money to match."""
    is_overlay = line.declared is SleeveKind.OVERLAY
    if not is_overlay and not account.lacks_value:
        if not account.is_levered or (line.value > 0 and account.has_capital):
            return _as_fund(line)
        if line.value > 0 or (line.value == 0 and account.has_capital):
            return _in_doubt(_as_fund(line), line, account, part=None)
    if line.value * account.value > 0:
        return account.held(line.value * account.unit / account.value)
    why = "its weight is only that of its running profit"
    return _unknown(line, why, give_value_to=line.holder)


def _as_fund(line: SleeveLine) -> Stake:
    return Stake(line.exposure, line.value)


def _in_doubt(
    stake: Stake, line: SleeveLine, account: _Account, part: float | None
) -> Stake:
    doubt = (
        f"it is not known how much of {quoted(line.sleeve)} is held: "
        "the config must say whether it is an overlay or a pooled fund"
    )
    return replace(_with_warning(stake, line, account, part), doubt=doubt)


def _with_warning(
    stake: Stake, line: SleeveLine, account: _Account, part: float | None
) -> Stake:
    """Return the stake, with a warning that this `part` of the sleeve is taken."""
    taken = "a pooled fund's" if part is None else f"{part:.1%} of its"
    warning = DataWarning.about(
        line.holder,
        f"{quoted(line.sleeve)} is levered, and its lines are worth "
        f"{account.value:,.2f}, which does not tell how much of it "
        f"{quoted(line.holder)} holds: {taken} exposure is counted. Under [inputs], "
        "list it in overlays if it is held whole, or else in pooled_funds.",
    )
    return replace(stake, diagnostic=warning)


def _unknown(line: SleeveLine, why: str, give_value_to: str) -> Stake:
    problem = Problem(
        f"portfolio {quoted(line.holder)}",
        f"it cannot be told how much of {quoted(line.sleeve)} is held, as {why}",
        f"Give {quoted(give_value_to)} a value under [[portfolios]].",
    )
    return Stake(0, 0, diagnostic=problem)
