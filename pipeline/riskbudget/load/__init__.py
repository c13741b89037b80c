"""Files to domain values. This stage reads and checks, and estimates nothing."""
