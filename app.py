"""The dashboard, for `panel serve app.py --address 127.0.0.1`."""

from psdash.components.dashboard import page

page().servable(title="psdash")
