"""Oversight: budgets and the way back to them, change since the last run, scenarios and the backtest."""
