"""The program's version. Raise it whenever a figure or a page can change: it is part of a run's identity."""

__version__ = "1.0.0"
