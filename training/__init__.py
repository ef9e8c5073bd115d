"""Simulated surveys, and the classifier that `robust` learns from them. `make train` runs it. No real field is used."""
