"""One reader for every input: bytes to a table of named columns, whatever program saved them."""
