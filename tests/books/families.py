"""The config and the dense analysis of a book, whether it is plain or priced."""

import numpy as np

from tests.books import frames
from tests.books.dense import Analysis
from tests.books.priced import frames as priced_frames
from tests.books.priced.book import PricedBook
from tests.books.priced.dense import PricedAnalysis


def config_of(book):
    config = frames.config_of(book)
    if isinstance(book, PricedBook):
        config = priced_frames.with_pricing(config, book)
    if book.shuffle is None:
        return config
    return frames.shuffled(config, np.random.default_rng(book.shuffle))


def analysis_of(book, name):
    kind = PricedAnalysis if isinstance(book, PricedBook) else Analysis
    return kind(book, name)
