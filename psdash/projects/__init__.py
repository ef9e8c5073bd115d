"""What the analyst prepares before a fit, kept in the workspace as it changes. Nothing here knows of widgets."""
