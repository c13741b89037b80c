"""Whether a VaR method would have held in the past."""
