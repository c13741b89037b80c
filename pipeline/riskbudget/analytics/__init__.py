"""The analyses. Each takes domain values and returns a typed result."""
