"""Other weights than those held: a trade, and the mean–variance optimum."""
