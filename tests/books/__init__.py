"""Synthetic whole books, and what must hold for each of them.

    book.py             what a book is
    generator.py        a book from a seed: one function for each feature
    markets.py          its model and history
    budgets.py          its budgets, with levels on either side of their figures
    frames.py           a book as a config of frames
    dense.py            weights and risk recomputed from the docs, with dense matrices
    oversight.py        coverage and budgets, recomputed likewise
    transformations.py  changes that must not move a figure: one function for each
    trades.py           trades made in the positions
    comparison.py       the differences between two sets of tables
    checks.py           the checks
    priced/             books that also hold currencies and priced instruments
    families.py         the config and the recomputation of a book of either family
    rota.py             which book a seed gives, and which checks it gets

To add a feature, give `Book` its fields, add a function to `generator.FEATURES`, write
it out in `frames.py`, and recompute it in `dense.py` from the docs, not the source.

`make books` is the long run, in which every seventh seed gives a priced book.
To repeat one seed with every check:

    python -m tests.books --first 17 --books 1 --every-check
"""
