"""The command line: its options, and what each command prints."""

from riskbudget.cli.commands import app, main

__all__ = ["app", "main"]
