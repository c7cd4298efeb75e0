"""Finding each row's nearest others, for the dissimilarities."""
