"""Correlation functions. `table` lists the families, and `kernel` turns one into matrices."""
