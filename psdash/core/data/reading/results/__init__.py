"""A column of results as numbers, with their units and detection limits."""
