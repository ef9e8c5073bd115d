"""A tab that costs nothing until it is opened."""

from collections.abc import Callable
from typing import Any

import panel as pn

from psdash.components.theme import OWN_LAYOUT

# The tabs set the grid area too, but only when the whole page is laid out.
IN_THE_TABS = {"min-height": "0", "min-width": "0", "grid-area": "stack"}


def tab_holder(*views: Any) -> pn.Column:
    return pn.Column(*views, sizing_mode="stretch_both", css_classes=[OWN_LAYOUT], styles=IN_THE_TABS)


class LazyTab:
    """`build` gives the tab's view, which has a `shown` parameter and draws nothing while that is false."""

    def __init__(self, build: Callable[[], Any]) -> None:
        self.holder = tab_holder()
        self._build, self._view = build, None

    def show(self, is_shown: bool) -> None:
        if self._view is not None:
            self._view.shown = is_shown
        elif is_shown:
            # It is filled before it goes on the page, so that the browser lays it out once.
            self._view = view = self._build()
            view.shown = True
            self.holder.objects = [view]
