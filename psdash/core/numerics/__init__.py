"""Numerical tools that know nothing of surveys: compiled linear algebra, optimisers and distributions."""
