"""Exact algebra on whole matrices, whose time grows with the cube of the number of places."""
