"""A run's `Result`, and its files: tables, picture and report."""
