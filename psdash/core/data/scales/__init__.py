"""The transforms that are estimated from the values, and the choice among all transforms."""
