"""Plots, which know nothing of widgets or the store."""
