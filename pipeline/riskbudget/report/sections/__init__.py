"""One module for each section of the report, and for the larger of their tables.

Each turns output tables into blocks, and lays nothing out.
"""
