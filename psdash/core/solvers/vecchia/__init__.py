"""Vecchia's approximation, by tiles. docs/large-surveys.md derives it."""
