"""Coordinate systems, outlines, and the grids and points that are laid over a region."""
