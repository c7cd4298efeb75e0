"""The checks that every part must pass, for `manifold check-plugin` and `manifold.testing`."""
