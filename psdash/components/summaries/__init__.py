"""Surveys, fits and designs as HTML, for the tabs and the report alike."""
