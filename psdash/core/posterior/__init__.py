"""A `Fit`, and the predictions that follow from it whichever method made it."""
