"""Risk split by instrument, by factor, and into beta and residual."""
