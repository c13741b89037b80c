"""Plain sentences made from the figures, for page one and for the e-mail."""

import polars as pl

from riskbudget.report.portfolio_tables import PortfolioTables, Record, capital, largest
from riskbudget.report.style import counted, joined, long_date


def sentences(subject: PortfolioTables) -> list[str]:
    """Three to five, the most telling first."""
    makers = (_swing, _tail, _change, _bet, _surplus, _concentration, _diversification)
    return [sentence for make in makers if (sentence := make(subject))][:5]


def with_amount(subject: PortfolioTables, total: Record) -> str:
    amount = (
        f" ({subject.style.money(total['risk_amount'])})"
        if total["risk_amount"] is not None
        else ""
    )
    return subject.style.percent(total["risk"]) + amount


def one_in(subject: PortfolioTables, confidence: float) -> str:
    odds = 1 / (1 - confidence)
    return (
        f"1 in {subject.style.number(odds, 0)}"
        if abs(odds - round(odds)) < 1e-6
        else subject.style.level(1 - confidence)
    )


def _swing(subject: PortfolioTables) -> str:
    total = subject.total("absolute")
    if not total["risk"]:
        return "The portfolio carries no risk in this model."
    return (
        "In about two years out of three, "
        f"the return should lie within {with_amount(subject, total)} of its average: that is its volatility."
    )


def _tail(subject: PortfolioTables) -> str:
    for name, measure in subject.measures.items():
        total = subject.total("absolute", name)
        if measure["kind"] == "var" and total and total["risk"] > 0 and total["valid"]:
            chance = one_in(subject, measure["confidence"])
            return (
                f"There is a {chance} chance of losing more than {with_amount(subject, total)} over "
                f"{measure['horizon']}: the value at risk."
            )
    return ""


def _change(subject: PortfolioTables) -> str:
    change = subject.one("changes", view="absolute", measure="volatility")
    if not change:
        return ""
    name, step = (
        capital(subject.measure_name(change["measure"], change["view"])),
        change["current"] - change["previous"],
    )
    since, points = long_date(change["previous_as_of"]), subject.style.points
    if max(abs(change["from_positions"]), abs(change["from_model"])) < 5e-5:
        return f"{name} is unchanged since {since}."
    parts = round(change["from_positions"], 4) + round(change["from_model"], 4)
    aside = "" if abs(parts - round(step, 4)) < 1e-9 else " (each is rounded)"
    aside += (
        f"; positions include {counted(change['unmatched'], 'holding')} that only one date's model covers"
        * bool(change["unmatched"])
    )
    return (
        f"{name} has {'risen' if step > 0 else 'fallen'} by {points(abs(step))} since {since}: "
        f"{points(change['from_positions'], signed=True)} from changes in positions and "
        f"{points(change['from_model'], signed=True)} from the market, as the model sees it{aside}."
    )


def _bet(subject: PortfolioTables) -> str:
    total = subject.total("relative")
    if not total:
        return ""
    if not total["risk"]:
        return "The portfolio takes no risk against its benchmark."
    bet = largest(
        subject.by_instrument("contributions", view="relative", measure="volatility"),
        "share",
    )
    cause = f"holding {'more' if bet['weight'] > 0 else 'less'} {bet['label']}"
    return (
        f"In a typical year the return strays {subject.style.percent(total['risk'])} from the benchmark's: "
        "the tracking "
        f"error. Its largest cause, at {subject.style.share(bet['share'])}, is {cause} than the benchmark does."
    )


def _surplus(subject: PortfolioTables) -> str:
    if not (total := subject.total("surplus")):
        return ""
    ratio = subject.style.percent(subject.portfolio["funding_ratio"], 1)
    return (
        f"Assets are {ratio} of the liabilities, "
        f"and in a typical year the gap between them moves by {with_amount(subject, total)} of the assets."
    )


def _concentration(subject: PortfolioTables) -> str:
    found = subject.one("concentration", view="absolute")
    if not found or found["carry_80"] is None:
        return ""
    if found["positions"] == 1:
        return "All of the risk is in the one position held."
    return (
        f"It takes {subject.style.number(found['carry_80'], 0)} of the {subject.style.number(found['positions'], 0)} "
        "positions to make up 80% of the risk."
    )


def _diversification(subject: PortfolioTables) -> str:
    total = subject.total("absolute")
    if total["standalone"] - total["risk"] < 5e-5:
        return ""
    return (
        f"If all its positions lost together, volatility would be {subject.style.percent(total['standalone'])}; "
        "diversification takes away the rest."
    )


def verdict(subject: PortfolioTables) -> str:
    limited = [
        budget["status"]
        for budget in subject.budgets
        if budget["limit"] is not None or budget["warn"] is not None
    ]
    breaches, warnings = limited.count("breach"), limited.count("warning")
    if not limited:
        return ""
    near = f"{warnings} {'is' if warnings == 1 else 'are'} past a warning level"
    if breaches:
        return (
            f"{breaches} of {counted(len(limited), 'limit')} {'is' if breaches == 1 else 'are'} breached"
            + f", and {near}" * bool(warnings)
        )
    return (
        f"No limit is breached, but {near}"
        if warnings
        else "Risk is within every limit"
    )


def breach_sentence(subject: PortfolioTables, budget: Record) -> str:
    figure, step = subject.budget_figure, subject.budget_step
    text = (
        f"{figure(budget, budget['actual'])} against a limit of {figure(budget, budget['limit'])}, "
        f"which is {step(budget, budget['actual'] - budget['limit'])} over"
    )
    text += (
        f", and in breach since {long_date(budget['since'])}."
        if budget["since"] < budget["as_of"]
        else "."
    )
    if budget["previous"] is not None and budget["from_model"] is not None:
        text += (
            f" It was {figure(budget, budget['previous'])} on "
            f"{long_date(subject.one('changes')['previous_as_of'])}; since then positions "
            f"moved it by {step(budget, budget['from_positions'], True)} and the market by "
            f"{step(budget, budget['from_model'], True)}."
        )
    return text + _mover(subject, budget)


def _mover(subject: PortfolioTables, budget: Record) -> str:
    moves = subject.get(
        "change_rollups", view=budget["view"], measure=budget["measure"]
    ).with_columns(step=pl.col("current") - pl.col("previous"))
    kind = (
        "sleeve"
        if "sleeve" in moves["classification"]
        else subject.main_classification(budget["view"]) or "instrument"
    )
    mover = largest(moves.filter(classification=kind), "step")
    if budget["group"] is not None or not mover or mover["step"] < 5e-5:
        return ""
    name = subject.label_of(mover["group"]) if kind == "instrument" else mover["group"]
    return f" The largest rise came from {name} ({subject.style.points(mover['step'], signed=True)})."


def cure_sentence(subject: PortfolioTables, budget: Record) -> str:
    same = [
        pl.col(key).eq_missing(budget[key])
        for key in ("view", "measure", "classification", "group", "basis")
    ]
    remedies = subject.get("remedies", aim="cure").filter(same)
    if remedies.is_empty():
        return ""
    if not (remedy := remedies.row(0, named=True))["found"]:
        return "No trade among the present holdings was found that cures it."
    trades = subject.named(
        subject.get("remedy_trades", aim="cure").filter(same), "holding"
    ).sort(pl.col("trade").abs(), descending=True, maintain_order=True)
    sold, bought = (
        trades.filter(side)["label"].to_list()
        for side in (pl.col("trade") < 0, pl.col("trade") > 0)
    )
    out, into = (
        joined(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} others"
        for names in (sold, bought)
    )
    others = (
        f" {capital(counted(remedy['other_breaches'], 'other limit'))} would then be in breach."
        if remedy["other_breaches"]
        else ""
    )
    return (
        f"Moving {subject.style.percent(remedy['turnover'])} of the portfolio from {out} to {into} would cure "
        f"it.{others}"
    )
