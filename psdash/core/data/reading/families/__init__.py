"""Reading counts, shares and amounts: which family suits a column, and the effort that goes with each value."""
