"""Risk split by instrument and by factor, for each view and measure."""
