"""The Design tab: where to sample next."""
