"""The state of one page, with a store for each concern. Views read them, and redraw on their events."""
