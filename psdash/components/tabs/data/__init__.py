"""The Data tab: the sites in their region, and how the files were read."""
