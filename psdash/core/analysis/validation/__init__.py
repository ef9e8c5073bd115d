"""How well methods predict values that they were not shown."""
