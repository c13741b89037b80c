"""`what-if`."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from riskbudget.attribute.requirements import check_study
from riskbudget.attribute.study import Study
from riskbudget.attribute.what_if import (
    Effect,
    effects_of,
    spread_over_others,
    trade_vector,
)
from riskbudget.cli.checking import prepared, require_portfolio
from riskbudget.cli.console import show_warnings
from riskbudget.cli.printing import print_json, print_table
from riskbudget.errors import refusal
from riskbudget.errors.wording import listing, near_misses, quoted
from riskbudget.job import driver
from riskbudget.load.trades import read_trades
from riskbudget.report.style import Style

_MOVES_SHOWN = 3


def show_what_if(
    config: Path,
    as_of: str | None,
    portfolio: str,
    sell: str | None,
    buy: str | None,
    weight: float | None,
    file: Path | None,
    as_json: bool,
) -> None:
    if (
        (file is None) == (weight is None)
        or bool(sell or buy) != (weight is not None)
        or (sell and sell == buy)
    ):
        raise refusal(
            "what-if",
            "expected one trade",
            "Give --weight with --from, --to or both; or give --trades alone.",
        )
    if weight is not None and not 0 < weight <= 1:
        raise refusal(
            "--weight",
            f"expected a fraction above 0 and up to 1, found {weight:g}",
            "Write 0.02 for 2%.",
        )
    listed = read_trades(file) if file else None
    names = tuple(listed.sizes if listed else filter(None, (sell, buy)))
    night = prepared(config, as_of, names)
    require_portfolio(night, portfolio)
    ids = {name: night.book.mapping.get(name, name) for name in names}
    study = _study(night, portfolio, set(ids.values()))
    if listed:
        trade = trade_vector(
            study,
            [
                (ids[name], size)
                for name, size in listed.weights(
                    study.portfolio, night.diagnostics
                ).items()
            ],
        )
    elif sell and buy and weight:
        trade = trade_vector(study, [(ids[sell], -weight), (ids[buy], weight)])
    else:
        trade = spread_over_others(
            study, ids[names[0]], (weight or 0) * (1 if buy else -1)
        )
    after = study.stance.with_lines(study.stance.lines + trade).views["absolute"]
    if np.any((after < -1e-12) & (study.views["absolute"] >= 0)):
        night.diagnostics.warn(
            "The trade sells more than the portfolio holds, and so leaves a short position."
        )
    notes = (
        note
        for note in night.diagnostics.warnings
        if note.concerns(study.portfolio.related)
    )
    show_warnings(list(dict.fromkeys(note.message for note in notes)))
    effects = effects_of(study, trade)
    if as_json:
        print_json(
            {
                "exit_code": 0,
                "portfolio": portfolio,
                "as_of": night.book.as_of,
                "effects": [asdict(effect) for effect in effects],
            }
        )
    else:
        _print(effects)


def _study(night: driver.Night, portfolio: str, traded: set[str]) -> Study:
    """The portfolio with whatever it is to buy."""
    book, diagnostics, own = (
        night.book,
        night.diagnostics,
        Study.of(night.book, portfolio),
    )
    codes = {
        name: book.code_of(name) for name in sorted(traded - set(own.stance.sleeves))
    }
    if lacking := [
        name for name, code in codes.items() if code is None or not book.covered[code]
    ]:
        fix = f"Add it to the model, or name a proxy.{near_misses(lacking, book.model.ids)}"
        raise refusal(
            book.model.name,
            f"the model lacks {listing(lacking)}, so a trade in it has no known risk",
            fix,
        )
    study = Study.of(book, portfolio, np.array(list(codes.values()), dtype=np.intp))
    check_study(study, diagnostics)
    diagnostics.stop_if_refused()
    if book.history and len(study.market.dates) < len(own.market.dates):
        diagnostics.warn(
            "Before and after are both estimated with what is bought, "
            f"so before can differ from the report of {quoted(portfolio)}."
        )
    return study


def _print(effects: list[Effect]) -> None:
    percent = Style().percent
    rows = [["View and measure", "Before", "Estimated change", "Exact change", "After"]]
    for effect in effects:
        name = f"{effect.view} {effect.measure}" + " (unreliable)" * (not effect.valid)
        rows.append(
            [
                name,
                percent(effect.before, 3),
                percent(effect.estimate, 3, True),
                percent(effect.after - effect.before, 3, True),
                percent(effect.after, 3),
            ]
        )
        for at, move in enumerate(effect.moves):
            flips = move.before * move.after < 0
            if move.after != move.before and (
                at < _MOVES_SHOWN or (flips and at < 4 * _MOVES_SHOWN)
            ):
                figures = (
                    percent(move.before, 3),
                    "",
                    percent(move.after - move.before, 3, True),
                    percent(move.after, 3),
                )
                rows.append(
                    [f"    {move.instrument}" + " (changes sign)" * flips, *figures]
                )
    print_table(rows)
    print(
        "Under each measure are the contributions that move most. The estimate uses the marginals before the trade."
    )
