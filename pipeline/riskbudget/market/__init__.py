"""Histories made fit for use, models estimated, and instruments joined to both."""
