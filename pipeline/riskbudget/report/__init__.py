"""Output tables to a report value, then to HTML, PDF and a workbook."""
