"""Fits that run in the background. Nothing here knows of widgets."""
