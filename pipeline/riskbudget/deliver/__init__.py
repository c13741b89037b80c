"""E-mail: the messages, the SMTP conversation, and the log of what has gone."""
