"""Maximum likelihood: the objective, the search for its peak, and the standard errors there."""
