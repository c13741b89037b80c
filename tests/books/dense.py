"""Weights and risk, recomputed with dense matrices from docs/methods.md and inputs.md.

It shares no code with the package. Contributions are central differences of the
total, so no gradient is derived twice.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from sklearn.covariance import ledoit_wolf_shrinkage

from tests.books.book import PERIODS_A_YEAR
from tests.books.past import Past

VOLATILITY = {"name": "volatility", "kind": "volatility"}
DEFAULT_MEASURES = [{"name": "var95", "kind": "var"}, {"name": "es95", "kind": "es"}]
# Of a central difference, as a fraction of the part.
STEP = 1e-6
# A weight below this is what rounding left of a sum that is zero.
DUST = 1e-13


def method_of(measure):
    return measure.get("method", "normal")


def is_drawn(measure):
    """The docs fix no random draw, so such a figure only guides its budgets."""
    return method_of(measure) in ("bootstrap", "monte-carlo")


@dataclass(frozen=True)
class Weights:
    """By instrument, over the net asset value. Capital is exposure and its cash."""

    exposure: np.ndarray
    value: np.ndarray
    capital: np.ndarray

    def __add__(self, other):
        return Weights(
            self.exposure + other.exposure,
            self.value + other.value,
            self.capital + other.capital,
        )

    def __mul__(self, factor):
        return Weights(
            self.exposure * factor, self.value * factor, self.capital * factor
        )

    def __sub__(self, other):
        return self + other * -1

    @property
    def is_held(self):
        return np.abs(self.exposure) > DUST


@dataclass(frozen=True)
class Holding:
    """A line of some portfolio, with the sleeves through which it is reached."""

    path: tuple[str, ...]
    instrument: str
    exposure: float
    value: float
    capital: float


def scale_of(holder, line, sleeve):
    """What a sleeve's lines are multiplied by, to be in the unit of its holder's."""
    if not sleeve.is_overlay or line.exposure is not None:
        return line.exposed / sleeve.whole
    if sleeve.listed and not sleeve.is_declared:
        return line.value / sleeve.listed
    return holder.whole / holder.value


def look_through(book, name):
    """A portfolio's holdings, in the unit of its own lines."""
    portfolio = book.portfolios[name]
    holdings = []
    for line in portfolio.lines:
        sleeve = book.portfolios.get(line.instrument)
        if sleeve is None:
            instrument = book.model_id(line.instrument)
            holdings.append(Holding((), instrument, line.exposed, *[line.value] * 2))
            continue
        scale = scale_of(portfolio, line, sleeve)
        for each in look_through(book, line.instrument):
            sizes = scale * np.array([each.exposure, each.value, each.capital])
            holdings.append(
                Holding((line.instrument, *each.path), each.instrument, *sizes)
            )
    return holdings


def with_unlisted_cash(book, holdings, whole):
    """The rest of the net asset value is cash behind the derivatives, or the shorts."""
    instruments = sorted(filter(book.covers, {each.instrument for each in holdings}))
    is_in = np.equal.outer(instruments, [each.instrument for each in holdings])
    exposures = is_in @ [each.exposure for each in holdings]
    values = is_in @ [each.value for each in holdings]
    rest = whole - sum(each.capital for each in holdings)
    behind = np.abs(values - exposures)
    if behind.sum() < DUST * whole:
        behind = np.maximum(-exposures, 0)
    if rest <= 0.001 * whole or not behind.any():
        return holdings
    # The cash is the portfolio's own, even where the derivative is a sleeve's.
    return holdings + [
        Holding((), instrument, 0.0, 0.0, rest * part)
        for instrument, part in zip(instruments, behind / behind.sum(), strict=True)
    ]


class Analysis:
    """One reported portfolio. Every vector is over `instruments`."""

    def __init__(self, book, name):
        self.book = book
        self.name = name
        self.market = book.market
        self.portfolio = book.portfolios[name]
        self.value = self.portfolio.value
        lines = [line for each in book.portfolios.values() for line in each.lines]
        named = {book.model_id(line.instrument) for line in lines}
        named = (named - set(book.portfolios)) | set(book.known)
        self.instruments = sorted(named)
        self.is_covered = np.array([book.covers(each) for each in self.instruments])
        self.measures = {
            measure["name"]: measure
            for measure in [VOLATILITY, *(book.measures or DEFAULT_MEASURES)]
        }

    # Weights

    def only(self, instrument):
        return np.array([each == instrument for each in self.instruments], float)

    def weights_of(self, name, by_path=lambda path: True):
        """A portfolio's weights; or those that it has by some paths of sleeves."""
        whole = self.book.portfolios[name].whole
        holdings = look_through(self.book, name)
        sums = np.zeros((3, len(self.instruments)))
        for each in with_unlisted_cash(self.book, holdings, whole):
            if by_path(each.path):
                at = self.instruments.index(each.instrument)
                sums[:, at] += each.exposure, each.value, each.capital
        return Weights(*sums / whole)

    def sleeve(self, name):
        """sₖpₖ, by every path."""
        return self.weights_of(self.name, lambda path: name in path)

    def sleeve_weight(self, sleeve, holder):
        """sₖ, by every path, for a sleeve that is no overlay."""
        if holder == sleeve:
            return 1.0
        portfolio = self.book.portfolios[holder]
        return sum(
            line.value / portfolio.whole * self.sleeve_weight(sleeve, line.instrument)
            for line in portfolio.lines
            if line.instrument in self.book.portfolios
            and not self.book.portfolios[line.instrument].is_overlay
        )

    def selection(self, name):
        """sₖ(pₖ − bₖ), or None without a benchmark that has the portfolio's dates."""
        benchmark = self.book.portfolios[name].benchmark
        if benchmark is None:
            return None
        index = self.weights_of(benchmark)
        if self.market.history and not self.has_every_return(index.is_held):
            return None
        return self.sleeve(name) - index * self.sleeve_weight(name, self.name)

    @cached_property
    def sides(self):
        sides = {"portfolio": self.weights_of(self.name)}
        if self.portfolio.benchmark:
            sides["benchmark"] = self.weights_of(self.portfolio.benchmark)
        if self.portfolio.liabilities:
            owed = self.book.portfolios[self.portfolio.liabilities].value
            weights = self.weights_of(self.portfolio.liabilities)
            sides["liabilities"] = weights * (owed / self.portfolio.value)
        return sides

    @cached_property
    def views(self):
        held = self.sides["portfolio"]
        views = {"absolute": held}
        if "benchmark" in self.sides:
            views["benchmark"] = self.sides["benchmark"]
            views["relative"] = held - self.sides["benchmark"]
        if "liabilities" in self.sides:
            views["surplus"] = held - self.sides["liabilities"]
        return views

    def held_in(self, view):
        return np.array(self.instruments)[self.views[view].is_held].tolist()

    def measures_in(self, view):
        has_capital = view in ("absolute", "benchmark")
        return [
            measure
            for measure in self.measures.values()
            if has_capital or method_of(measure) != "lognormal"
        ]

    def part(self, view, classification, group):
        """The weights of a group, or None for a selection that does not exist."""
        whole = self.views[view]
        if classification is None:
            return whole
        if classification == "instrument":
            return whole * self.only(group)
        if classification == "sleeve":
            return self.sleeve_part(view, group)
        members = self.book.classifications[classification]
        fractions = [
            members.get(instrument, {"Unclassified": 1}).get(group, 0)
            for instrument in self.instruments
        ]
        return whole * np.array(fractions)

    def rolled_up(self, view, classification, group):
        """As `part`, but a roll-up has only the portfolio's own line in a sleeve."""
        if classification != "sleeve" or group not in self.book.portfolios:
            return self.part(view, classification, group)
        held = self.weights_of(self.name, lambda path: path[:1] == (group,))
        if view != "relative":
            return held
        if self.selection(group) is None:
            return held * 0
        lines = self.portfolio.lines
        size = sum(line.value for line in lines if line.instrument == group)
        index = self.weights_of(self.book.portfolios[group].benchmark)
        return held - index * (size / self.portfolio.whole)

    def sleeve_part(self, view, group):
        if group == "Liabilities":
            return self.sides["liabilities"] * -1
        if group == "Direct":
            return self.weights_of(self.name, lambda path: not path)
        if group == "Allocation":
            rest = self.views["relative"]
            for sleeve in self.book.sleeves_of(self.name):
                rest -= self.rolled_up(view, "sleeve", sleeve)
            return rest
        return self.selection(group) if view == "relative" else self.sleeve(group)

    # The market

    @cached_property
    def series(self):
        """Instruments by the model's series: 1 at its own, or at its proxy's."""
        taken = [self.book.proxies.get(each, each) for each in self.instruments]
        return np.equal.outer(taken, self.market.instruments).astype(float)

    def after_hedges(self, exposure):
        """What is left once derivatives have met their own underlyings."""
        return exposure

    @cached_property
    def betas(self):
        """Of those that are wholly proxied; 1 for the others."""
        return np.array(
            [
                self.book.betas.get(each, 1.0) if each in self.book.proxies else 1.0
                for each in self.instruments
            ]
        )

    @cached_property
    def loadings(self):
        return self.series * self.betas[:, None]

    @cached_property
    def past(self):
        return Past(self.book)

    @cached_property
    def is_held(self):
        return np.any([side.is_held for side in self.sides.values()], axis=0)

    def needed_with(self, is_added=False):
        """The series that set the dates."""
        return (self.is_held | is_added) @ self.series > 0

    @cached_property
    def steps(self):
        return self.past.steps(self.needed_with())

    def dates_with(self, is_added):
        """The window and the steps, were those instruments held too."""
        needed = self.needed_with(is_added)
        return list(self.past.window(needed)), self.past.steps(needed)

    def has_every_return(self, is_held):
        needed = is_held @ self.series > 0
        return not np.isnan(self.past.returns(self.steps)[:, needed]).any()

    def returns_on(self, steps):
        """Dates by instruments. A gap is left only in what has no weight."""
        return np.nan_to_num(self.past.returns(steps)) @ self.loadings.T

    @cached_property
    def returns(self):
        return self.returns_on(self.steps)

    @cached_property
    def factor_model(self):
        return self.factor_model_of(self.needed_with())

    def factor_model_of(self, needed):
        """For one period: exposures by instrument, V, and the specific covariance."""
        market = self.market
        model = market.exposures, market.factor_covariance, market.specific_covariance
        if market.kind == "regression":
            model = self.regression(needed)
        exposures, factor_covariance, specific = model
        specific = self.loadings @ specific @ self.loadings.T
        return self.loadings @ exposures, factor_covariance, specific

    def regression(self, needed):
        exposures = []
        residuals = np.zeros(self.past.given.shape)
        for column in range(len(self.market.instruments)):
            dates, returns, factors = self.past.regression_data(column)
            design = np.column_stack([np.ones(len(returns)), factors])
            fit = np.linalg.lstsq(design, returns)[0]
            exposures.append(fit[1:])
            freedom = len(returns) - len(fit)
            residuals[dates, column] = (returns - design @ fit) / np.sqrt(freedom)
        specific = np.diag(np.square(residuals).sum(axis=0))
        for own, proxy, _ in self.past.gap_proxies():
            shared = residuals[self.past.is_proxied(own)]
            specific[own, proxy] = specific[proxy, own] = (
                shared[:, own] @ shared[:, proxy]
            )
        return np.array(exposures), self.past.factor_covariance(needed), specific

    @cached_property
    def is_shrunk_on(self):
        is_held = self.sides["portfolio"].is_held
        if "benchmark" in self.sides:
            return is_held | self.sides["benchmark"].is_held
        return is_held

    def estimate(self, steps):
        returns = self.returns_on(steps)
        if not self.market.shrinkage:
            age = np.arange(len(steps))[::-1]
            date_weights = 0.5 ** (age / (self.market.half_life or np.inf))
            return np.cov(returns, rowvar=False, aweights=date_weights)
        kept, target = self.shrinkage(steps)
        return kept * np.cov(returns, rowvar=False) + target

    def shrinkage(self, steps):
        """The part of the sample covariance that is kept, and what is added to it."""
        by_series = np.nan_to_num(self.past.returns(steps))
        held = by_series[:, self.is_shrunk_on @ self.series > 0]
        if self.market.shrinkage == "correlation":
            intensity = ledoit_wolf_shrinkage(held / held.std(axis=0))
            target = self.loadings * by_series.var(axis=0, ddof=1) @ self.loadings.T
            return 1 - intensity, intensity * target
        intensity = ledoit_wolf_shrinkage(held)
        target = held.var(axis=0).mean() * self.loadings @ self.loadings.T
        over_every_date = (len(steps) - 1) / len(steps)
        return (1 - intensity) * over_every_date, intensity * target

    def covariance_of(self, needed):
        """For one period of the model, where those series set the dates."""
        if self.market.kind == "history":
            return self.estimate(self.past.steps(needed))
        exposures, factor_covariance, specific = self.factor_model_of(needed)
        return exposures @ factor_covariance @ exposures.T + specific

    @cached_property
    def covariance(self):
        return self.covariance_of(self.needed_with())

    @cached_property
    def past_means(self):
        return self.in_model_periods(self.returns.mean(axis=0))

    def in_model_periods(self, means):
        period = self.market.history.period
        return means * PERIODS_A_YEAR[period] / PERIODS_A_YEAR[self.market.period]

    @cached_property
    def means(self):
        """For one period of the model."""
        given = self.market.expected_returns
        if not given:
            return self.past_means
        taken = [self.book.proxies.get(each, each) for each in self.instruments]
        return self.betas * [given.get(each, 0.0) for each in taken]

    # Measures

    def horizon(self, measure):
        """In periods of the data that the measure reads."""
        period = self.market.period
        if method_of(measure) not in ("normal", "lognormal", "monte-carlo"):
            period = self.market.history.period
        if measure["kind"] == "volatility":
            return PERIODS_A_YEAR[period]
        count, unit = measure.get("horizon", f"1 {period}").split()
        return int(count) * PERIODS_A_YEAR[period] / PERIODS_A_YEAR[unit.rstrip("s")]

    def deviation(self, weights):
        variance = weights.exposure @ self.covariance @ weights.exposure
        return np.sqrt(max(variance, 0))

    def mean(self, measure, weights):
        return weights.exposure @ self.means if counts_mean(measure) else 0.0

    def capital(self, weights):
        return weights.capital[self.is_covered].sum()

    def risk(self, measure, weights):
        """The figure, or None where it is undefined."""
        horizon = self.horizon(measure)
        method = method_of(measure)
        if method in ("normal", "monte-carlo"):
            deviation = self.deviation(weights) * np.sqrt(horizon)
            mean = self.mean(measure, weights) * horizon
            return normal_multiple(measure) * deviation - mean
        if method == "lognormal":
            return self.lognormal_risk(measure, weights, horizon)
        if method == "cornish-fisher":
            past = self.returns @ weights.exposure
            mean = past.mean() * horizon if counts_mean(measure) else 0.0
            deviations = (past - past.mean()) * np.sqrt(horizon)
            return cornish_fisher(measure, deviations, horizon) - mean
        return historical(measure, self.outcomes(measure) @ weights.exposure)

    def outcomes(self, measure):
        """Dates by instruments: the past returns over the measure's horizon."""
        return scaled(measure, self.returns, self.horizon(measure))

    def simulated(self, measure, random, count):
        """Draws by instruments: returns over the horizon, as Monte Carlo has them."""
        horizon = self.horizon(measure)
        returns = drawn(measure, horizon * self.covariance, random, count)
        drift = horizon * self.means if counts_mean(measure) else 0.0
        return np.maximum(returns + drift, -0.99)

    def lognormal_risk(self, measure, weights, horizon):
        if not weights.is_held[self.is_covered].any():
            return 0.0
        capital = self.capital(weights)
        if capital <= DUST:
            return None
        mean = self.mean(measure, weights) / capital
        if mean <= -1:
            return None
        variance = np.log1p((self.deviation(weights) / capital / (1 + mean)) ** 2)
        drift = (np.log1p(mean) - variance / 2) * horizon
        return capital * lognormal(measure, drift, np.sqrt(variance * horizon))

    def is_too_levered(self, weights):
        capital = self.capital(weights)
        gross = np.abs(weights.exposure[self.is_covered]).sum()
        volatility = self.risk(VOLATILITY, weights)
        return gross > capital + DUST and volatility > 0.5 * capital

    def is_reliable(self, measure, weights):
        if method_of(measure) == "lognormal":
            return not self.is_too_levered(weights)
        if method_of(measure) == "cornish-fisher":
            past = self.returns @ weights.exposure
            if past.std() < DUST:
                return True
            moments = shape(past - past.mean(), self.horizon(measure))
            quantiles = adjusted(np.linspace(-4, 4, 4001), *moments)
            return bool((np.diff(quantiles) > 0).all())
        return True

    def standalone(self, measure, part):
        if method_of(measure) == "lognormal" and self.is_too_levered(part):
            return None
        return self.risk(measure, part)

    def contribution(self, measure, whole, part):
        if self.deviation(whole) < DUST:
            return 0.0
        step = STEP
        if method_of(measure) == "historical":
            # No two past returns may change places within the step.
            past = np.sort(self.outcomes(measure) @ whole.exposure)
            step = min(step, np.diff(past).min())
        more = self.risk(measure, whole + part * step)
        less = self.risk(measure, whole - part * step)
        return (more - less) / (2 * step)

    def factor_fractions(self, classification, group):
        if classification == "factor":
            return np.array([factor == group for factor in self.market.factors], float)
        types = self.market.factor_types
        return np.array([types[each].get(group, 0) for each in self.market.factors])

    def factor_contribution(self, measure, whole, classification, group):
        if self.deviation(whole) < DUST:
            return 0.0
        exposures, factor_covariance, _ = self.factor_model
        bets = whole.exposure @ exposures
        scale = normal_multiple(measure) * np.sqrt(self.horizon(measure))
        parts = scale * bets * (factor_covariance @ bets) / self.deviation(whole)
        if group == "specific":
            return self.risk(measure, whole) - parts.sum()
        return self.factor_fractions(classification, group) @ parts

    def factor_standalone(self, measure, whole, classification, group):
        exposures, factor_covariance, specific = self.factor_model
        bets = whole.exposure @ exposures * self.factor_fractions(classification, group)
        variance = bets @ factor_covariance @ bets
        if group == "specific":
            variance = whole.exposure @ specific @ whole.exposure
        return normal_multiple(measure) * np.sqrt(variance * self.horizon(measure))

    # Scenarios

    def moves(self, scenario):
        """Each instrument's return."""
        if "shocks" not in scenario:
            inside = self.past.inside(scenario["start"], scenario["end"])
            return np.prod(1 + inside @ self.loadings.T, axis=0) - 1
        shocked, shocks = zip(*scenario["shocks"].items(), strict=True)
        if not scenario.get("propagate", True):
            return self.moves_alone(shocked, shocks)
        if shocked[0] in self.market.factors:
            exposures, covariance, _ = self.factor_model
            at = [self.market.factors.index(factor) for factor in shocked]
            with_shocked = exposures @ covariance[:, at]
        else:
            is_shocked = np.isin(self.instruments, shocked)
            covariance = self.covariance_of(self.needed_with(is_shocked))
            at = [self.instruments.index(instrument) for instrument in shocked]
            with_shocked = covariance[:, at]
        moves = with_shocked @ np.linalg.solve(covariance[np.ix_(at, at)], shocks)
        return np.maximum(moves, -1)

    def moves_alone(self, shocked, shocks):
        """What takes a shocked series as its proxy moves with it, and nothing else."""
        if shocked[0] in self.market.factors:
            at = [self.market.factors.index(factor) for factor in shocked]
            return np.maximum(self.factor_model[0][:, at] @ shocks, -1)
        at = [self.market.instruments.index(instrument) for instrument in shocked]
        return self.loadings[:, at] @ shocks


def drawn(measure, covariance, random, count):
    """Normal, or Student's t with the same covariance."""
    variances, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(np.maximum(variances, 0))
    draws = random.normal(size=(count, len(root))) @ root.T
    if "degrees" not in measure:
        return draws
    degrees = measure["degrees"]
    return draws * np.sqrt((degrees - 2) / random.chisquare(degrees, (count, 1)))


def scaled(measure, moves, horizon):
    means = moves.mean(axis=0)
    drift = horizon * means if counts_mean(measure) else 0.0
    return np.sqrt(horizon) * (moves - means) + drift


def counts_mean(measure):
    by_default = method_of(measure) in ("lognormal", "historical", "bootstrap")
    return measure.get("mean", by_default)


def tail_of(measure):
    """1 − c, and z."""
    tail = 1 - measure.get("confidence", 0.95)
    return tail, special.ndtri(tail)


def normal_multiple(measure):
    if measure["kind"] == "volatility":
        return 1.0
    tail, z = tail_of(measure)
    if measure["kind"] == "var":
        return -z
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) / tail


def lognormal(measure, drift, deviation):
    tail, z = tail_of(measure)
    if measure["kind"] == "var":
        return 1 - np.exp(drift + z * deviation)
    return 1 - np.exp(drift + deviation**2 / 2) * special.ndtr(z - deviation) / tail


def shape(deviations, horizon):
    """Skewness and excess kurtosis at the horizon."""
    variance = deviations.var(ddof=1)
    skewness = np.mean(deviations**3) / variance**1.5
    kurtosis = np.mean(deviations**4) / variance**2 - 3
    return skewness / np.sqrt(horizon), kurtosis / horizon


def adjusted(z, s, k):
    return (
        z
        + (z**2 - 1) * s / 6
        + (z**3 - 3 * z) * k / 24
        - (2 * z**3 - 5 * z) * s**2 / 36
    )


def cornish_fisher(measure, deviations, horizon):
    deviation = deviations.std(ddof=1)
    if deviation < DUST:
        return 0.0
    _, z = tail_of(measure)
    s, k = shape(deviations, horizon)
    if measure["kind"] == "var":
        return -adjusted(z, s, k) * deviation
    correction = 1 + z * s / 6 + (z**2 - 1) * k / 24 - (2 * z**2 - 1) * s**2 / 36
    return normal_multiple(measure) * deviation * correction


def historical(measure, returns):
    tail, _ = tail_of(measure)
    count = len(returns)
    if measure["kind"] == "es":
        weights = np.clip(tail * count - np.arange(count), 0, 1)
        return -np.average(np.sort(returns), weights=weights)
    if "smoothing" not in measure:
        return -np.quantile(returns, tail)
    edges = np.arange(count + 1) / count
    beta = special.betainc(tail * (count + 1), (1 - tail) * (count + 1), edges)
    return -np.diff(beta) @ np.sort(returns)
