"""The dashboard, for `panel serve app.py`. Without a login it answers this computer alone: see docs/hosting.md."""

from psdash.components.entry_points.visits import serve_page

serve_page()
