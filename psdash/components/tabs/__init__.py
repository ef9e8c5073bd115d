"""One folder for each tab. Its `tab` module assembles the views beside it."""
