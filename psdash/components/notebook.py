"""What a notebook needs before it can show a plot or the dashboard."""

import builtins
from functools import cache

import holoviews as hv
import panel as pn

EXTENSIONS = ("filedropper", "tabulator")


@cache
def load_into_notebook() -> None:
    """Puts the scripts into the output of the cell that first needs them, so that they need no network."""
    pn.extension(*EXTENSIONS, inline=True)
    if hasattr(builtins, "__IPYTHON__") and not hv.Store.renderers["bokeh"].notebook_context:
        hv.extension("bokeh", logo=False)
