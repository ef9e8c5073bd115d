"""The page, assembled from its views."""

from operator import is_not
from pathlib import Path
from typing import Any

import panel as pn

from psdash.components.data_reader import CHOICES
from psdash.components.serving.server_log import ignore_closed_pages
from psdash.components.sidebar.data_form import DataForm
from psdash.components.sidebar.fit_list import FitList
from psdash.components.sidebar.method_form import MethodForm
from psdash.components.store import Store
from psdash.components.tabs.compare.tab import CompareTab
from psdash.components.tabs.data.tab import DataTab
from psdash.components.tabs.design.tab import DesignTab
from psdash.components.tabs.explore.tab import ExploreTab
from psdash.components.tabs.fit.tab import FitTab
from psdash.components.tabs.maps.tab import MapsTab
from psdash.components.tabs.report.tab import ReportTab
from psdash.components.tabs.simulate.tab import SimulateTab
from psdash.components.theme import row, script, stylesheet, tag, text_pane
from psdash.components.widgets.run_all import RunAll
from psdash.jobs.pool import shared_pool
from psdash.jobs.workspace import usual_folder

DATA, EXPLORE, FIT, MAPS, COMPARE, DESIGN, SIMULATE, REPORT = range(8)


class Workbench(pn.viewable.Viewer):
    """The sidebar and the tabs, which fill whatever they are put in."""

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, maps, methods = store, MapsTab(store), MethodForm(store)
        run_all = RunAll(store, methods.settings_for)
        compare, design, report = CompareTab(store, run_all), DesignTab(store), ReportTab(store)
        methods.param.watch(lambda event: run_all.refresh() if compare.shown else None, "changed")
        self.tabs = pn.Tabs(
            ("Data", DataTab(store)),
            ("Explore", explore := ExploreTab(store)),
            ("Fit", FitTab(store)),
            ("Maps", maps),
            ("Compare", compare),
            ("Design", design),
            ("Simulate", simulate := SimulateTab(store, methods.settings_for)),
            ("Report", report),
            sizing_mode="stretch_both",
            css_classes=["psdash-tabs"],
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
        self._drawn_when_seen: dict[int, Any] = {
            EXPLORE: explore,
            MAPS: maps,
            COMPARE: compare,
            DESIGN: design,
            SIMULATE: simulate,
            REPORT: report,
        }
        self._reading = _choices_of_reading(store)
        self.tabs.param.watch(self._opened, "active")
        store.param.watch(lambda event: self.tabs.param.update(active=FIT), "started")
        store.param.watch(lambda event: self._show_reading(), "read")
        store.param.watch(self._show_selected, "selected")
        store.param.watch(lambda *events: self._open_selected(), ["selected", "polled"])

    def _opened(self, event: Any) -> None:
        for position, view in self._drawn_when_seen.items():
            view.shown = event.new == position
        self.store.poll()  # other pages may have changed the list of fits

    def _show_reading(self) -> None:
        """New data open the Data tab, but for two cases.

        Explore stays open while only the value, its transform or its outliers change. Fit stays open while a remedy
        is being fitted to these very data.
        """
        reading, job, survey = _choices_of_reading(self.store), self.store.selected, self.store.reading_result
        is_exploring = self.tabs.active == EXPLORE and survey and not any(map(is_not, reading, self._reading))
        is_refitting = job and job.active and survey and job.record.fingerprint == survey.fingerprint
        if not (is_exploring or (self.tabs.active == FIT and is_refitting)):
            self.tabs.active = DATA
        self._reading = reading

    def _open_selected(self) -> None:
        if self.store.selected and self.tabs.active != DATA:
            self.store.open(self.store.selected)

    def _show_selected(self, event: Any) -> None:
        if self.tabs.active == DATA:
            self.tabs.active = FIT

    def __panel__(self) -> pn.Row:
        look = {"styles": {"min-height": "0"}, "stylesheets": [stylesheet("palette")]}
        return pn.Row(self.sidebar, self.tabs, sizing_mode="stretch_both", **look)


def _choices_of_reading(store: Store) -> list[Any]:
    return [
        getattr(store, name)
        for name in CHOICES
        if name not in ("transform", "left_out", "value", "sites_chosen", "units")
    ]


def _scrolling(flex: str) -> dict[str, str]:
    return {"flex": flex, "min-height": "0", "overflow-y": "auto", "padding": "0 16px 4px"}


def banner(*last: Any, scripts: list[str], height: int) -> pn.Row:
    brand = tag(
        "div",
        tag("b", "psdash"),
        "Maps corrected for preferential sampling",
        *map(script, [*scripts, "uploads", "keyboard"]),
        css="brand",
    )
    styles = {"background": "#13303a", "padding": "0 16px", "flex": "none"}
    return row(text_pane(brand, align="center"), *last, height=height, styles=styles)


def _account(user: str) -> pn.pane.HTML:
    account = tag("div", user, tag("a", "Log out", href="logout"), css="brand")
    return text_pane(account, align="center", sizing_mode=None, styles={"flex": "none"})


def page(workspace: Path | None = None, **reading: Any) -> pn.Column:
    """A whole served page. Panel's templates are avoided because they fetch fonts from the network."""
    pn.extension("filedropper", "tabulator", global_css=[stylesheet("page")])
    ignore_closed_pages()
    user = pn.state.user
    store = Store(shared_pool(workspace or usual_folder(), user), **reading)
    header = banner(*[_account(user)] if user else [], scripts=["quick_plots", "lost_connection"], height=46)
    layout = pn.Column(header, Workbench(store), sizing_mode="stretch_both", styles={"height": "100vh"})
    pn.state.onload(store.follow_other_pages)
    return layout
