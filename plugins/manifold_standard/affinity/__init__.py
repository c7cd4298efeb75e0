"""From distances or edges to the weights that attract."""
