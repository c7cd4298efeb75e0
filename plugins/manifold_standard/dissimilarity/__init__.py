"""How unlike two rows are."""
