"""`what-if`."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.analytics.quality.review import findings_of, quality_warnings
from riskbudget.analytics.requirements import check_measures
from riskbudget.analytics.trading import trades
from riskbudget.analytics.trading.what_if import TradeEffect, effects_of
from riskbudget.cli.arguments import as_of_date, chosen_portfolio
from riskbudget.cli.console import show_warnings
from riskbudget.cli.printing import print_json, print_table
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing
from riskbudget.files.spelling import clean_name
from riskbudget.job.preparation import prepare_file
from riskbudget.load.trades import TradeFile, read_trades
from riskbudget.report.style import Style

_MOVES_SHOWN = 3
_SIGN_CHANGES_AMONG = 12
"""The largest moves are shown, and a change of sign among rather more."""


@dataclass(frozen=True)
class Switch:
    """A move of `weight` from one line to another. None stands for all the others."""

    sell: str | None
    buy: str | None
    weight: float


def trade_asked_for(
    sell: str | None, buy: str | None, weight: float | None, file: Path | None
) -> Switch | TradeFile:
    """Return the one trade that the options describe."""
    sell = sell and clean_name(sell)
    buy = buy and clean_name(buy)
    if file is not None and weight is None and not sell and not buy:
        return read_trades(file)
    if file is not None or weight is None or not (sell or buy) or sell == buy:
        raise refusal(
            "what-if",
            "expected one trade",
            "Give --weight with --from, --to or both; or give --trades alone.",
        )
    if not 0 < weight <= 1:
        raise refusal(
            "--weight",
            f"expected a fraction above 0 and up to 1, found {weight:g}",
            "Write 0.02 for 2%.",
        )
    return Switch(sell, buy, weight)


def show_what_if(
    config: Path,
    as_of: str | None,
    portfolio: str,
    asked: Switch | TradeFile,
    *,
    as_json: bool,
) -> None:
    """Print the portfolio's risk before and after the trade."""
    names = _names_in(asked)
    prepared = prepare_file(config, as_of_date(as_of), traded=names)
    held = chosen_portfolio(prepared.modelled, portfolio)
    modelled = trades.with_traded(held, [_model_id(held, name) for name in names])

    diagnostics = Diagnostics(warnings=list(prepared.warnings))
    diagnostics.record(check_measures(modelled))
    diagnostics.stop_if_refused()
    if isinstance(asked, TradeFile):
        trade = _trade_of_file(modelled, asked)
        diagnostics.record(asked.warnings)
    else:
        trade = _trade_of_switch(modelled, asked)
    diagnostics.record(trades.check_estimates(held, modelled, trade))
    diagnostics.record(trades.check_coverage(modelled, trade))
    diagnostics.record(trades.check_accounts(modelled, trade))
    diagnostics.record(trades.check_funding(trade))
    diagnostics.record(trades.check_shorts(modelled, trade))

    related = modelled.portfolio.related
    messages = [each.message for each in diagnostics.warnings if each.concerns(related)]
    messages += quality_warnings(modelled.name, findings_of(modelled))
    show_warnings(list(dict.fromkeys(messages)))

    effects = effects_of(modelled, trade)
    if as_json:
        about = {"exit_code": 0, "portfolio": portfolio, "as_of": prepared.as_of}
        print_json(about | {"effects": [asdict(effect) for effect in effects]})
    else:
        _print(effects)


def _names_in(asked: Switch | TradeFile) -> list[str]:
    if isinstance(asked, TradeFile):
        return list(asked.sizes)
    return [name for name in (asked.sell, asked.buy) if name]


def _model_id(modelled: ModelledPortfolio, name: str) -> str:
    return modelled.book.mapping.get(name, name)


def _trade_of_file(modelled: ModelledPortfolio, file: TradeFile) -> trades.Trade:
    weights = file.weights(modelled.portfolio)
    orders = [(_model_id(modelled, name), weight) for name, weight in weights.items()]
    for name, quantity in file.quantities.items():
        model_id = _model_id(modelled, name)
        orders.append((model_id, trades.weight_of(modelled, model_id, quantity)))
    _require_plain_sizes(modelled, file)

    needs_funding = {
        _model_id(modelled, name): is_paid_for
        for name, is_paid_for in file.needs_funding.items()
    }
    return trades.trade_of(modelled, orders, needs_funding)


def _require_plain_sizes(modelled: ModelledPortfolio, file: TradeFile) -> None:
    """Refuse a value or a weight that may not mean what it would be taken to."""
    own = modelled.portfolio.currency
    if own and (others := sorted(file.currencies - {own})):
        raise refusal(
            file.name,
            f"has values in {listing(others)}",
            f"Give them in {own}, or give quantities alone.",
        )

    by_value = {_model_id(modelled, name) for name in file.by_value}
    by_weight = {_model_id(modelled, name) for name in file.by_weight}
    if not file.has_quantities:
        by_weight &= set(modelled.ids_where(modelled.is_inverse))
    trades.require_no_derivative(modelled, by_value | by_weight)


def _trade_of_switch(modelled: ModelledPortfolio, switch: Switch) -> trades.Trade:
    orders = []
    if switch.sell:
        orders.append((_model_id(modelled, switch.sell), -switch.weight))
    if switch.buy:
        orders.append((_model_id(modelled, switch.buy), switch.weight))

    # To buy a put is to lower its weight.
    inverse = set(modelled.ids_where(modelled.is_inverse))
    orders = [(name, -size if name in inverse else size) for name, size in orders]
    if len(orders) == 1:
        name, weight = orders[0]
        return trades.funded_by_the_others(modelled, name, weight)
    return trades.trade_of(modelled, orders)


def _print(effects: list[TradeEffect]) -> None:
    lines = [
        ["View and measure", "Before", "Estimated change", "Exact change", "After"]
    ]
    for effect in effects:
        name = f"{effect.view} {effect.measure}"
        if not effect.valid:
            name += " (unreliable)"
        estimate = Style().percent(effect.estimate, 3, signed=True)
        lines.append(_line(name, effect.before, estimate, effect.after))
        lines += _move_lines(effect)
    print_table(lines)
    print(
        "Under each measure are the contributions that move most. "
        "The estimate uses the marginals before the trade."
    )


def _move_lines(effect: TradeEffect) -> Iterator[list[str]]:
    for rank, move in enumerate(effect.moves[:_SIGN_CHANGES_AMONG]):
        changes_sign = move.before * move.after < 0
        if move.after != move.before and (rank < _MOVES_SHOWN or changes_sign):
            name = f"    {move.instrument}"
            if changes_sign:
                name += " (changes sign)"
            yield _line(name, move.before, "", move.after)


def _line(name: str, before: float, estimate: str, after: float) -> list[str]:
    style = Style()
    change = style.percent(after - before, 3, signed=True)
    return [name, style.percent(before, 3), estimate, change, style.percent(after, 3)]
