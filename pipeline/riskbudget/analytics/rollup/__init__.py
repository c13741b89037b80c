"""Figures by instrument, summed into the groups of classifications and sleeves."""
