"""Correlation functions. `families` lists the shapes, and `kernel` turns one into matrices."""
