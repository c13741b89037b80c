"""One module for each section of the report. Each turns tables into blocks, and lays nothing out."""
