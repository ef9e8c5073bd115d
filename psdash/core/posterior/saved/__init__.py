"""The saved-fit format, which docs/saved-fits.md describes. What one release wrote, every later one must read."""
