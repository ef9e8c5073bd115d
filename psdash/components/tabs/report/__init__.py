"""The Report tab: reports, exports and saved fits."""
