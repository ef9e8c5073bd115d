"""Running the dashboard: on a server, behind a login, or in a notebook."""
