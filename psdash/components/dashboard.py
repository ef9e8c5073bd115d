"""The page, assembled from its views."""

from typing import Any

import panel as pn

from psdash.components.compare_tab import CompareTab
from psdash.components.data_form import DataForm
from psdash.components.data_tab import DataTab
from psdash.components.design_tab import DesignTab
from psdash.components.fit_list import FitList
from psdash.components.fit_tab import FitTab
from psdash.components.maps_tab import MapsTab
from psdash.components.method_form import MethodForm
from psdash.components.run_all import RunAll
from psdash.components.store import Store
from psdash.components.theme import script, stylesheet, tag, text_pane
from psdash.jobs.pool import shared_pool

DATA, FIT, MAPS, COMPARE, DESIGN = range(5)


class Dashboard(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, maps, methods = store, MapsTab(store), MethodForm(store)
        run_all = RunAll(store, methods.settings_for)
        compare, design = CompareTab(store, run_all), DesignTab(store)
        methods.param.watch(lambda event: run_all.refresh() if compare.shown else None, "changed")
        self.tabs = pn.Tabs(
            ("Data", DataTab(store)),
            ("Fit", FitTab(store)),
            ("Maps", maps),
            ("Compare", compare),
            ("Design", design),
            sizing_mode="stretch_both",
            stylesheets=[stylesheet("tabs")],
            styles={"min-width": "0"},
        )
        self.sidebar = pn.Column(
            pn.Column(DataForm(store), methods, sizing_mode="stretch_width", styles=_scrolling("0 1 auto")),
            pn.Column(methods.buttons, sizing_mode="stretch_width", styles={"flex": "none", "padding": "0 16px"}),
            pn.Column(FitList(store), sizing_mode="stretch_width", styles=_scrolling("1 0 130px")),
            width=320,
            sizing_mode="stretch_height",
            styles={"background": "var(--wash)", "border-right": "1px solid var(--line)"},
        )
        self._drawn_when_seen: dict[int, Any] = {MAPS: maps, COMPARE: compare, DESIGN: design}
        self.tabs.param.watch(self._opened, "active")
        store.param.watch(lambda event: self.tabs.param.update(active=FIT), "started")
        store.param.watch(lambda event: self.tabs.param.update(active=DATA), "read")
        store.param.watch(self._show_selected, "selected")

    def _opened(self, event: Any) -> None:
        for position, view in self._drawn_when_seen.items():
            view.shown = event.new == position

    def _show_selected(self, event: Any) -> None:
        if self.tabs.active == DATA:
            self.tabs.active = FIT

    def __panel__(self) -> pn.Row:
        return pn.Row(self.sidebar, self.tabs, sizing_mode="stretch_both", styles={"min-height": "0"})


def _scrolling(flex: str) -> dict[str, str]:
    return {"flex": flex, "min-height": "0", "overflow-y": "auto", "padding": "0 16px 4px"}


def page(**reading: Any) -> pn.Column:
    """A whole served page. Panel's templates are avoided because they fetch fonts from the network."""
    pn.extension("filedropper", "tabulator", global_css=[stylesheet("page")])
    store = Store(shared_pool(), **reading)
    brand = tag(
        "div", tag("b", "psdash"), "Maps corrected for preferential sampling", script("quick_plots"), css="brand"
    )
    header = text_pane(brand, height=46, styles={"background": "#13303a", "padding": "0 16px"})
    layout = pn.Column(header, Dashboard(store), sizing_mode="stretch_both", styles={"height": "100vh"})
    pn.state.onload(store.poll)
    return layout
