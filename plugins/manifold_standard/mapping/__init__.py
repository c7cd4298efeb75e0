"""Placing new rows by the map's own objective."""
