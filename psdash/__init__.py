"""Maps and regional means corrected for preferential sampling."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from psdash import plots as plots
    from psdash.api import *  # noqa: F403
    from psdash.components.entry_points.embedded import Dashboard as Dashboard
    from psdash.components.report.document import report as report

    __version__: str

_NEED_PLOTTING = {"Dashboard": "psdash.components.entry_points.embedded", "report": "psdash.components.report.document"}


def __getattr__(name: str) -> Any:
    """Nothing is imported until it is used. The statistics take seconds to load, and Panel and Bokeh as long again."""
    if name == "__version__":
        return import_module("importlib.metadata").version("psdash")
    if name == "plots":
        return import_module("psdash.plots")
    if name in _NEED_PLOTTING:
        return getattr(import_module(_NEED_PLOTTING[name]), name)
    if name == "__all__":
        return sorted([*import_module("psdash.api").__all__, *_NEED_PLOTTING, "plots"])
    if not name.startswith("_"):
        api = import_module("psdash.api")
        if name in api.__all__:
            return getattr(api, name)
        if module := sys.modules.get(f"psdash.{name}"):
            return module
    raise AttributeError(f"module 'psdash' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__getattr__("__all__"), "__version__"})
