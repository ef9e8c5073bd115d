"""From files to a `Survey`."""
