"""Against earlier runs: why risk changed, and its trend."""
