"""The output tables: what they hold, and how rows are gathered."""
