"""Keeping a map to an earlier one: matching their rows, the start, and the tether."""
