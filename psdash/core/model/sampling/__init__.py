"""Sampling models: how the choice of sites depends on the field. `table` lists them."""
