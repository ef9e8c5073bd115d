"""One HTML file that holds its text, its plots and all that draws them.

Panel's own export leaves references to other hosts, so this rests on Bokeh's inline embedding alone.
"""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from bokeh import __version__ as bokeh_version
from bokeh.core.serialization import Serializer
from bokeh.models import Plot
from bokeh.resources import Resources

from psdash.components.theme import Markup, asset, stylesheet, tag

# The browser itself then refuses every request.
POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval' blob:; style-src 'unsafe-inline'; img-src data: blob:"
)
NO_SCRIPTS = "The plots need JavaScript. Save this file, and open it in a web browser."


def section(title: str, *body: object, css: str = "") -> Markup:
    return tag("section", tag("h2", title), *body, css=css)


class Sheet:
    """Without `has_sites`, nothing may be put on it that gives one site's place or value."""

    def __init__(self, has_sites: bool = True) -> None:
        self.has_sites = has_sites
        self._items: list[Any] = []
        self._said: set[str] = set()

    def not_yet_said(self, warnings: Iterable[str]) -> list[str]:
        """The warnings that are new to this report. From now on they count as said."""
        new = [text for text in dict.fromkeys(warnings) if text not in self._said]
        self._said.update(new)
        return new

    def figure(self, model: Any, caption: object = "") -> Markup:
        """The place of a Bokeh plot or layout, which must have a height."""
        for plot in _plots_in(model):
            plot.toolbar.update(active_scroll=None, autohide=True)  # the wheel scrolls the document
            plot.toolbar.stylesheets = ["@media print { :host { display: none } }"]
        target = f"plot-{len(self._items)}"
        self._items.append(_embedded(model, target))
        return tag("figure", tag("div", id=target), tag("figcaption", caption) if caption else "")

    def html(self, title: str, *body: Markup) -> bytes:
        library = Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw
        # Escaped so that no text in a plot can end its script.
        plots = json.dumps(self._items, separators=(",", ":")).replace("<", "\\u003c")
        head = tag(
            "head",
            Markup(f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{POLICY}">'),
            Markup('<meta name="viewport" content="width=960"><link rel="icon" href="data:,">'),
            tag("title", title),
            *(tag("style", Markup(stylesheet(name))) for name in ("palette", "text", "report")),
        )
        scripts = [
            *(tag("script", Markup(code)) for code in library),
            tag("script", Markup(plots), type="application/json", id="plots"),
            tag("script", Markup(asset("report.js"))),
        ]
        main = tag("main", tag("noscript", tag("div", NO_SCRIPTS, css="warning")), *body)
        return f"<!DOCTYPE html>\n{tag('html', head, tag('body', main, *scripts), lang='en')}".encode(errors="replace")


def _plots_in(layout: Any) -> Iterator[Plot]:
    if isinstance(layout, Plot):
        yield layout
    for child in getattr(layout, "children", ()):
        yield from _plots_in(child)


def _embedded(model: Any, target: str) -> dict[str, Any]:
    """What Bokeh's `json_item` gives. That builds a document first, which takes ten times as long."""
    document = {"version": bokeh_version, "title": "", "roots": [Serializer(deferred=False).encode(model)]}
    return {"target_id": target, "root_id": model.id, "doc": document, "version": bokeh_version}
