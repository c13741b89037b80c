"""The names and sentences that the report and the e-mail share."""
