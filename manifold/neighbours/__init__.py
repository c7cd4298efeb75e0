"""A near-linear search for nearest neighbours under any measure. `search.py` describes it."""
