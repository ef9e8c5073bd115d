"""Responses: how a measurement scatters about the signal at its site."""
