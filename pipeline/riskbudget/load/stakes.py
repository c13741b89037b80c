"""How much of a sleeve its holder has.

For a fund, that is the line's size over the fund's net asset value. An overlay's value
is only its margin and the running profit on its derivatives, and may be tiny, zero or
negative. It brings its whole exposure, whatever that value is.

A levered sleeve whose line differs from its own value could be either. Unless the
config says which, the likelier reading is taken, and the stake is in doubt.
"""

import math
from dataclasses import dataclass, replace

from riskbudget.domain.portfolio import Positions, SleeveKind
from riskbudget.errors import Problem
from riskbudget.errors.diagnostics import DataWarning, Diagnostic
from riskbudget.errors.wording import quoted
from riskbudget.load.accounts import Account
from riskbudget.load.lines import Divisor, Lines

_LARGEST_PROFIT_RATIO = 3
"""A line up to so many times an overlay's profit is likelier that, than a stake."""

_NEAR_MARGIN = 0.25
"""A line within this part of a sleeve's listed margin may be that, on another day."""

_DECLARE = (
    "the config must list it in overlays if it is held whole, or else in pooled_funds"
)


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

    @property
    def is_overlay(self) -> bool:
        """Return whether the config says that the sleeve is one."""
        return self.declared is SleeveKind.OVERLAY

    @property
    def is_shared(self) -> bool:
        """Return whether another portfolio holds the sleeve too."""
        return len(self.every_holding) > 1


@dataclass(frozen=True)
class Stake:
    """The sizes of a `Sleeve`. `doubt` is a clause, if they are only the likelier.

    It `is_unsized` if the sleeve's own weights are fractions of its running profit.
    """

    exposure: float
    value: float
    kind: SleeveKind = SleeveKind.FUND
    is_unsized: bool = False
    diagnostic: Diagnostic | None = None
    doubt: str | None = None


def stake_of(line: SleeveLine, lines: Lines, positions: Positions) -> Stake:
    """Return the holder's stake in the sleeve with these own lines, looked through."""
    unit = lines.net_asset_value
    if unit is None and line.is_overlay:
        return _unknown(line, "it has no value", give_value_to=line.sleeve)
    if unit is None or (lines.divisor is Divisor.NONE and not line.is_overlay):
        return _as_fund(line)

    account = Account.of(lines, positions, unit)
    if line.declared is SleeveKind.FUND:
        if account.lacks_value:
            return _unknown(line, "it has no net value", give_value_to=line.sleeve)
        return _as_fund(line)
    is_unusual = account.lacks_value or account.is_levered or account.has_derivatives
    if not (line.is_overlay or is_unusual):
        return _as_fund(line)
    if line.holder_value is None:
        return _by_weight(line, account)
    if line.exposure != line.value:
        return _by_exposure(line, account, line.holder_value)
    return _by_value(line, account, line.holder_value)


def _by_value(line: SleeveLine, account: Account, holder_value: float) -> Stake:
    """Return the stake of a line that gives a value alone."""
    whole = account.unit / holder_value
    money = line.value * holder_value
    is_plain = account.has_capital and not (account.is_levered or line.is_overlay)

    if account.agrees(money, account.value):
        if account.agrees(money, 0):
            return _of_no_value(line, account, whole)
        could_be_fund = not (line.is_overlay or account.is_all_profit)
        if not could_be_fund or not account.agrees(money, account.unit):
            return _held(line, account, whole)
        return _as_fund(line) if is_plain else _held(line, account, line.value)
    if is_plain:
        return _as_fund(line)
    is_part = 0 <= money * account.value < account.value**2
    if is_part and account.agrees(sum(line.every_holding), account.value):
        return _held(line, account, whole * money / account.value)
    if line.is_overlay:
        return _of_overlay(line, account, money, whole)
    if account.divisor is Divisor.STATED and account.agrees(money, account.unit):
        return _as_fund(line)  # That is all of it, in either reading.

    if account.is_levered:
        return _of_levered(line, account, money, whole)
    if not account.lacks_value:
        if math.isclose(money, account.value, rel_tol=_NEAR_MARGIN):
            return _in_doubt(_as_fund(line), line, account, part=line.value / whole)
        return _as_fund(line)
    if money * account.value >= 0:  # A part of some shorts.
        return _held(line, account, whole * money / account.value)
    return _unknown(line, "it has no net value", give_value_to=line.sleeve)


def _of_no_value(line: SleeveLine, account: Account, whole: float) -> Stake:
    """Return the stake of a line of zero, in a sleeve that is worth as much."""
    if line.is_shared or line.is_overlay:
        return _of_overlay(line, account, 0, whole)
    return _with_warning(_held(line, account, whole), line, account, 1, _DECLARE)


def _of_overlay(
    line: SleeveLine, account: Account, money: float, whole: float
) -> Stake:
    """Return all of an overlay; or, if the values do not split it, a likely part."""
    if not line.is_shared:
        return _held(line, account, whole)
    part = _part_by_value(line, money)
    if abs(money - account.value) < abs(sum(line.every_holding) - account.value):
        part = 1  # Two views of one fund each list all of it.
    need = "each of its holders' lines must give an exposure"
    return _in_doubt(_held(line, account, part * whole), line, account, part, need)


def _of_levered(
    line: SleeveLine, account: Account, money: float, whole: float
) -> Stake:
    """Return the likelier stake in a levered sleeve that its line does not match."""
    is_near_profit = money <= _LARGEST_PROFIT_RATIO * abs(account.value)
    is_profit = is_near_profit and account.has_derivatives and not account.has_capital
    is_stake = money > 0 and not account.lacks_value and not is_profit
    is_sold_out = money == 0 and account.has_capital and whole > 1
    if is_stake or is_sold_out:
        return _in_doubt(_as_fund(line), line, account, part=line.value / whole)

    part = _part_by_value(line, money)
    stake = _held(line, account, part * whole)
    could_be_stake = not account.lacks_value and (money > 0 or account.has_capital)
    if could_be_stake or line.is_shared:
        return _in_doubt(stake, line, account, part)
    return _with_warning(stake, line, account, part, _DECLARE)


def _part_by_value(line: SleeveLine, money: float) -> float:
    """Return the line's part of all the holders' lines; 1 unless they share a sign."""
    if all(money * holding > 0 for holding in line.every_holding or (0,)):
        return money / sum(line.every_holding)
    return 1


def _by_exposure(line: SleeveLine, account: Account, holder_value: float) -> Stake:
    """Return the stake of a line that gives an exposure of its own."""
    whole = account.unit / holder_value
    money = line.exposure * holder_value
    has_its_exposure = any(account.agrees(money, net) for net in account.net_exposures)
    if has_its_exposure and account.agrees(line.value * holder_value, account.value):
        return _held(line, account, whole)

    has_stated_value = account.divisor in (Divisor.STATED, Divisor.NONE)
    if has_stated_value and (line.is_overlay or not account.has_capital):
        return _held(line, account, line.exposure)
    if line.is_overlay or account.lacks_value:
        net_exposure = account.net_exposures[0]
        if account.agrees(net_exposure, 0):
            return _unknown(
                line, "its exposures net to zero", give_value_to=line.sleeve
            )
        return _held(line, account, whole * money / net_exposure)
    if account.is_levered and not has_stated_value:
        return _in_doubt(_as_fund(line), line, account, part=line.exposure / whole)
    return _as_fund(line)


def _by_weight(line: SleeveLine, account: Account) -> Stake:
    """Return the stake of a holder that has no value, and so no money to match."""
    if not line.is_overlay and not account.lacks_value:
        has_margin = account.has_capital and not account.is_all_profit
        if not account.is_levered or (line.value > 0 and has_margin):
            return _as_fund(line)
        if line.value > 0 or (line.value == 0 and account.has_capital):
            return _in_doubt(_as_fund(line), line, account, part=None)
    if line.value * account.value <= 0:
        why = "its weight is only that of its running profit"
        return _unknown(line, why, give_value_to=line.holder)
    stake = _held(line, account, line.value * account.unit / account.value)
    if account.is_levered and account.is_all_profit:
        # The rounding of so small a weight would scale all of the exposure.
        need = f"the config must give {quoted(line.holder)} a value"
        return _in_doubt(stake, line, account, None, need)
    return stake


def _as_fund(line: SleeveLine) -> Stake:
    return Stake(line.exposure, line.value)


def _held(line: SleeveLine, account: Account, size: float) -> Stake:
    """Return a stake in the holder's own account, whose lines it has `size` times."""
    is_all_profit = account.is_levered and account.is_all_profit
    is_overlay = line.is_overlay or is_all_profit or not account.has_capital
    return Stake(
        exposure=size,
        value=size,
        kind=SleeveKind.OVERLAY if is_overlay else SleeveKind.ACCOUNT,
        is_unsized=is_all_profit and account.divisor is Divisor.SUM,
    )


def _in_doubt(
    stake: Stake,
    line: SleeveLine,
    account: Account,
    part: float | None,
    need: str = _DECLARE,
) -> Stake:
    doubt = f"it is not known how much of {quoted(line.sleeve)} is held: {need}"
    return replace(_with_warning(stake, line, account, part, need), doubt=doubt)


def _with_warning(
    stake: Stake, line: SleeveLine, account: Account, part: float | None, need: str
) -> Stake:
    """Return the stake, with a warning that this `part` of the sleeve is taken."""
    taken = "it is sized by its weight"
    if part is not None:
        taken = f"{part:.1%} of its exposure is counted"
    warning = DataWarning.about(
        line.holder,
        f"{quoted(line.sleeve)} is levered, and its lines are worth "
        f"{account.value:,.2f}, which does not tell how much of it "
        f"{quoted(line.holder)} holds: {taken}. To settle that, {need}.",
    )
    return replace(stake, diagnostic=warning)


def _unknown(line: SleeveLine, why: str, give_value_to: str) -> Stake:
    problem = Problem(
        f"portfolio {quoted(line.holder)}",
        f"it cannot be told how much of {quoted(line.sleeve)} is held, as {why}",
        f"Give {quoted(give_value_to)} a value under [[portfolios]].",
    )
    return Stake(0, 0, diagnostic=problem)
