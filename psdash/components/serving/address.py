"""The page's address, which names its project and its fit. So a reload, or Back, shows what it says."""

import panel as pn
from bokeh.models import CustomJS, Spacer

from psdash.components.stores.store import Store
from psdash.components.theme import asset


def in_the_address(name: str) -> str:
    return str(pn.state.session_args.get(name, [b""])[0].decode(errors="replace"))


class Address:
    """Selects the fit that the address names, and from then on keeps the address up to date."""

    def __init__(self, store: Store) -> None:
        self._store, self._courier, fits = store, Spacer(width=0, height=0), store.fits
        self._courier.js_on_change("tags", CustomJS(code=asset("address.js")))
        self.pane = pn.pane.Bokeh(self._courier, visible=False)
        fits.selected = next((job for job in fits.pool.jobs if str(job.number) == in_the_address("fit")), fits.selected)
        store.data.param.watch(lambda event: self.write(), "read", precedence=2)
        fits.param.watch(lambda event: self.write(), "selected")

    def write(self) -> None:
        job = self._store.fits.selected
        self._courier.tags = [self._store.data.project.id, job.number if job else 0]
