"""KL divergence and stress."""
