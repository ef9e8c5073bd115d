"""Simulation studies: many surveys with a known truth, each fitted by several methods."""
