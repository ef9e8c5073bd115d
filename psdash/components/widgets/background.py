"""The tick box for the background map, and a word beside it if that does not load."""

from typing import Any

from psdash.components.plots.as_bokeh import TILES
from psdash.components.theme import switch, text_pane

NO_TILES = "The background map did not load. Check the network."
# Bokeh drops a tile that fails without a word, so the browser asks for one itself.
PROBE = f"""
note.text = ""
if (cb_obj.active.length) {{
  const tile = new Image()
  tile.onerror = () => {{ if (cb_obj.active.length) note.text = {NO_TILES!r} }}
  tile.src = {TILES.build_url(x=0, y=0, z=0)!r}
}}
"""


def background_switch() -> tuple[Any, Any]:
    """The box and the word."""
    box, note = switch("Background map (online)", 180), text_pane(styles={"color": "var(--warn)"}, align="center")
    box.jscallback({"note": note}, active=PROBE)
    return box, note
