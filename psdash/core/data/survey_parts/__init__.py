"""A `Survey`, one job to a module. Each class adds to the `record`, and `Survey` has them all."""
