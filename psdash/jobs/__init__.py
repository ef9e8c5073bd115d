"""Fits that run in the background, and the workspace that keeps them. Nothing here knows of widgets."""
