"""One file for each `type` of the input `terms`. No other file tests its name."""
