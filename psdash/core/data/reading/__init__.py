"""From the cells of a file to the rows of a survey."""
