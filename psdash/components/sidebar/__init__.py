"""The sidebar: the uploads, the choice of method, and the list of fits."""
