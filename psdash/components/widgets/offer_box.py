"""An upload that waits to be placed, with a button for each way."""

from functools import partial

import panel as pn

from psdash.components.stores.store import Store
from psdash.components.theme import button, reveal, row, tag, text_pane
from psdash.projects.offers import Offer


class OfferBox(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._data, self.text, self.buttons = store.data, text_pane(), row(styles={"gap": "0 6px", "flex-wrap": "wrap"})
        self._view = pn.Column(self.text, self.buttons, sizing_mode="stretch_width", styles={"flex": "none"})
        self._shown: Offer | None = None

    def refresh(self) -> None:
        offer = self._data.shown.offer
        reveal(self._view, offer is not None)
        if offer and offer is not self._shown:
            self.text.object = tag(
                "div", tag("b", "Nothing has changed yet. "), offer.text, css="warning", role="status"
            )
            ways = [button(way, partial(self._data.take, offer, way), 90, color="primary") for way in offer.ways]
            self.buttons.objects = [*ways, button("Do not use it", partial(self._data.take, offer, None), 90)]
        self._shown = offer

    def __panel__(self) -> pn.Column:
        return self._view
