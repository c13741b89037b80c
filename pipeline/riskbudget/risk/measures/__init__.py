"""Volatility, VaR and ES: a file for each method, with all that it declares."""
