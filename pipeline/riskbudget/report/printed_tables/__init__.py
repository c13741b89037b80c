"""The tables that a reader sees: rows ranked and summed, and figures rounded."""
