"""Results to the output tables, and the meaning of each column."""
