"""A fit as files for a GIS or a spreadsheet, and as the code that makes it again."""
