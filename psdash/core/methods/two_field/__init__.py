"""One field that draws the sites, and a second for the rest of the variation in the values."""
