"""The look of the page, and the one way that text gets onto it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from html import escape
from importlib.resources import files
from typing import Any

import panel as pn
from panel.io.notebook import push_on_root

INK, MUTED, LINE, ACCENT = "#1c2733", "#5d6b7a", "#dde3ea", "#0b6e75"
SERIES_COLOURS = ("#0b6e75", "#e08a1e", "#6a51a3", "#c2405a", "#3b82c4", "#6b8e23", "#8c6d4f", "#555555")
FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, sans-serif"
# The class of a part of the page whose size never depends on what it holds. See styles/quick_layout.js.
OWN_LAYOUT = "own-layout"


def asset(name: str) -> str:
    return files("psdash.components").joinpath("styles", name).read_text("utf-8")


def stylesheet(name: str) -> str:
    return asset(f"{name}.css")


TEXT, CONTROLS = stylesheet("text"), stylesheet("controls")


class Markup(str):
    """HTML that is ready for the page."""


def tag(name: str, *children: object, css: str = "", **attributes: object) -> Markup:
    """An HTML element. Everything but other elements is escaped, so that users' text stays text.

    >>> tag("p", "a < b", tag("b", "!"), css="note")
    '<p class="note">a &lt; b<b>!</b></p>'
    """
    named = "".join(f' {key}="{escape(str(value))}"' for key, value in {"class": css, **attributes}.items() if value)
    inner = "".join(child if isinstance(child, Markup) else escape(str(child)) for child in children)
    return Markup(f"<{name}{named}>" if name == "img" else f"<{name}{named}>{inner}</{name}>")


def in_units(units: str | None) -> Markup:
    """The end of a heading. It keeps its letter case, since µg in capitals would read as MG."""
    return tag("span", f", in {units}", css="units") if units else Markup()


def script(name: str) -> Markup:
    return tag("script", Markup(asset(f"{name}.js")))


def text_pane(markup: Markup | None = None, **options: Any) -> pn.pane.HTML:
    options = {"sizing_mode": "stretch_width", "margin": 0} | options
    return pn.pane.HTML(markup, stylesheets=[TEXT], disable_math=True, **options)


def control(kind: type, **options: Any) -> Any:
    """A widget in the page's style."""
    if on_click := options.get("on_click"):
        options["on_click"] = partial(_handle_click, on_click)
    return kind(**{"sizing_mode": "stretch_width", "margin": (4, 0), "stylesheets": [CONTROLS]} | options)


def _handle_click(on_click: Callable[[Any], object], event: Any) -> None:
    with in_one_message():
        on_click(event)


@contextmanager
def in_one_message() -> Iterator[None]:
    """Has Panel send the changes to plots along with its own.

    Left to Bokeh, they could overtake the message that creates the plot; and a click that closely follows an edit
    comes without the lock that Bokeh needs.
    """
    with pn.io.unlocked():
        yield
    # In a notebook, Panel drops a change to a plot unless it is pushed before the handler ends.
    if document := pn.state.curdoc:
        for root in document.roots:
            push_on_root(root.ref["id"])


def button(label: str, on_click: Callable[[], object], width: int | None = None, **options: Any) -> Any:
    """A button of the usual height. Without a width, it shares its row."""
    styles = {"flex": "none", "min-width": "fit-content"}  # fonts differ in width
    size = {"height": 30} | ({"width": width, "sizing_mode": "fixed", "styles": styles} if width else {})
    return control(pn.widgets.Button, label=label, on_click=lambda event: on_click(), **size | options)


def reveal(view: Any, shown: bool) -> None:
    """Shows or hides a view. Each change of `visible` would make Bokeh lay out every plot on the page again."""
    view.styles = view.styles | {"display": "" if shown else "none"}


def switch(label: str, width: int, on: bool = False) -> Any:
    """A tick box, whose `value` is empty when it is off. It is a group of one, as only a group's labels take clicks."""
    size = {"sizing_mode": "fixed", "width": width, "height": 20, "margin": (3, 0), "styles": {"flex": "none"}}
    return control(pn.widgets.CheckBoxGroup, options=[label], value=[label] if on else [], **size)


def row(*objects: Any, gap: int = 10, **options: Any) -> pn.Row:
    return pn.Row(*objects, **{"sizing_mode": "stretch_width", "styles": {"gap": f"{gap}px"}} | options)


def columns(*objects: Any, gap: int = 10, **options: Any) -> pn.Row:
    """A row as high as its tab, whose last parts move below the first where the tab is narrow. See `column`."""
    styles = {"gap": f"0 {gap}px", "flex-wrap": "wrap", "overflow-y": "auto", "min-height": "0"}
    return pn.Row(*objects, sizing_mode="stretch_both", styles=styles, **options)


def column(*objects: Any, width: int, main: bool = False) -> pn.Column:
    """One of a page's `columns`, at least `width` wide. The `main` one takes what the others leave."""
    styles = {"flex": f"{1000 if main else 1} 1 {width}px", "min-width": "0", "height": "100%"}
    scrolling = {} if main else {"overflow": "hidden auto", "padding-right": "8px"}
    return pn.Column(*objects, sizing_mode="stretch_both", styles=styles | scrolling)


def heading(text: str) -> pn.pane.HTML:
    return text_pane(tag("h3", text, css="section"))


def empty_state(title: str, next_step: str) -> Markup:
    return tag("div", tag("h2", title), tag("p", next_step), css="empty")


def alert(title: str, message: str) -> Markup:
    return tag("div", tag("b", title), tag("p", message), css="alert", role="alert")
