"""Simulated surveys, and the networks that `robust` learns from them, by `make train`. No real field is used."""
