"""Books that also hold currencies and priced instruments.

    quotes.py           exchange rates, curves, spreads and volatilities
    terms.py            the terms of each type of instrument, drawn at random
    pricers.py          values and returns, recomputed from docs/pricing.md
    book.py             what such a book has beyond a plain one
    generator.py        its features, which go between those of a plain book
    frames.py           its part of the config
    drivers.py          the drivers' past moves and covariance, recomputed
    dense.py            risk, risk types and scenarios, recomputed from those
    transformations.py  changes that must not move a figure
    trades.py           trades in priced instruments
    checks.py           the checks

Every line keeps its value and its exposure in the run's currency, and only `frames.py`
turns those into a quantity or another currency. So the plain books' features, weights,
transformations and trades serve here as they are.
"""
