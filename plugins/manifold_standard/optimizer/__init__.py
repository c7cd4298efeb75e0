"""Gradient optimisers, and what they share."""
