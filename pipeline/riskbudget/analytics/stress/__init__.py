"""What happens in a loss: losses of a given size, and scenarios."""
