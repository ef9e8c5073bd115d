"""Statistics and data. Nothing here imports a plotting or widget library."""
