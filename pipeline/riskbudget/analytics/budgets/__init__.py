"""Each budget against its levels, and the way back to them."""
