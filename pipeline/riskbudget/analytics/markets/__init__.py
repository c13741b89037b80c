"""What only a run that revalues has: valuations, sensitivities and risk types."""
