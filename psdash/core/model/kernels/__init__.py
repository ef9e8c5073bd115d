"""Correlation functions. `table` lists them, and `kernel` turns one into matrices."""
