"""The page, assembled from its views."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import panel as pn
from panel.io.resources import LOCAL_DIST

from psdash.components.project_bar import ProjectBar
from psdash.components.serving.address import Address, in_the_address
from psdash.components.serving.admission import Admission, Visitor
from psdash.components.serving.model_list import list_models_quickly
from psdash.components.serving.notice import log, show_notice
from psdash.components.serving.server_log import ignore_closed_pages
from psdash.components.sidebar.data_form import DataForm
from psdash.components.sidebar.fit_list import FitList
from psdash.components.sidebar.method_form import MethodForm
from psdash.components.stores.store import Store
from psdash.components.stores.tasks import Echo
from psdash.components.tabs.answers.tab import AnswersTab
from psdash.components.tabs.compare.tab import CompareTab
from psdash.components.tabs.data.tab import DataTab
from psdash.components.tabs.design.tab import DesignTab
from psdash.components.tabs.explore.tab import ExploreTab
from psdash.components.tabs.fit.tab import FitTab
from psdash.components.tabs.lazy_tab import LazyTab, tab_holder
from psdash.components.tabs.maps.tab import MapsTab
from psdash.components.tabs.report.tab import ReportTab
from psdash.components.tabs.simulate.tab import SimulateTab
from psdash.components.theme import OWN_LAYOUT, in_one_message, row, script, stylesheet, tag, text_pane
from psdash.components.widgets.run_all import RunAll
from psdash.core.data.reading.options import UNASKED
from psdash.jobs.pool import shared_pool
from psdash.jobs.workspace import Workspace, usual_folder
from psdash.projects.library import shared_library
from psdash.projects.state import Choices

DATA, EXPLORE, FIT, ANSWERS, MAPS, COMPARE, DESIGN, SIMULATE, REPORT = range(9)
# The choices that may change while a tab stays open.
CHANGED_IN_TAB = {EXPLORE: ("transform", "left_out", "value", "sites_chosen", "units"), ANSWERS: ("units", *UNASKED)}


class Workbench(pn.viewable.Viewer):
    """The sidebar and the tabs, which fill whatever they are put in."""

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, methods = store, MethodForm(store)
        self.projects = ProjectBar(store)
        self._lazy = {
            "Explore": LazyTab(lambda: ExploreTab(store)),
            "Fit": LazyTab(lambda: FitTab(store)),
            "Answers": LazyTab(lambda: AnswersTab(store, methods.request_for, lambda: self._lead_to(REPORT))),
            "Maps": LazyTab(lambda: MapsTab(store)),
            "Compare": LazyTab(lambda: _compare_tab(store, methods)),
            "Design": LazyTab(lambda: DesignTab(store)),
            "Simulate": LazyTab(lambda: SimulateTab(store, methods.settings_for)),
            "Report": LazyTab(lambda: ReportTab(store)),
        }
        self.tabs = pn.Tabs(
            ("Data", tab_holder(DataTab(store))),
            *((title, tab.holder) for title, tab in self._lazy.items()),
            sizing_mode="stretch_both",
            css_classes=["psdash-tabs"],
            stylesheets=[stylesheet("tabs")],
            styles={"min-width": "0"},
        )
        self.sidebar = pn.Column(
            pn.Column(
                DataForm(store, self.projects.open_file),
                methods,
                sizing_mode="stretch_width",
                styles=_scrolling("0 1 auto"),
            ),
            pn.Column(methods.buttons, sizing_mode="stretch_width", styles={"flex": "none", "padding": "0 16px"}),
            pn.Column(FitList(store), sizing_mode="stretch_width", styles=_scrolling("1 0 116px")),
            width=320,
            css_classes=[OWN_LAYOUT],
            sizing_mode="stretch_height",
            styles={"background": "var(--wash)", "border-right": "1px solid var(--line)"},
        )
        self._shown, self._has_led = store.data.shown, False
        self.tabs.jscallback(tags="cb_obj.setv({active: cb_obj.tags[1]}, {sync: false})")
        self.tabs.param.watch(self._opened, "active")
        store.fits.param.watch(lambda event: self._lead_to(FIT), "started")
        store.data.param.watch(lambda event: self._show_reading(), "read", precedence=1)
        store.fits.param.watch(self._show_selected, "selected")
        store.fits.param.watch(lambda *events: self._open_selected(), ["selected", "polled"])

    def _lead_to(self, tab: int) -> None:
        if self.tabs.active != tab:
            self._has_led = False
            self.tabs.active = tab
            self._has_led = True

    def _opened(self, event: Any) -> None:
        with in_one_message():
            if self._has_led:
                # This click may have crossed the server's own change on its way. The browser would then show one tab
                # while the server drew another, so it is told again which is open.
                self._has_led, self.tabs.tags = False, [time.monotonic(), event.new]
            for position, tab in enumerate(self._lazy.values(), EXPLORE):
                tab.show(event.new == position)
        self.store.fits.poll()  # other pages may have changed the list of fits

    def _show_reading(self) -> None:
        """The analyst's own change to the data opens the Data tab, but for some cases.

        Explore stays open while only the value, its transform or its outliers change, and Answers while a question of
        its own is settled. Fit stays open while a remedy
        is being fitted to these very data.
        """
        data, job, before, self._shown = self.store.data, self.store.fits.selected, self._shown, self.store.data.shown
        if data.is_from_elsewhere or (data.attempt is before.attempt and not (data.shown.notices or data.shown.offer)):
            return
        explored = {name: getattr(before.choices, name) for name in CHANGED_IN_TAB.get(self.tabs.active, ())}
        is_exploring = explored and data.survey and replace(data.choices, **explored) == before.choices
        is_refitting = job and job.active and data.survey and job.record.fingerprint == data.survey.fingerprint
        if data.shown.offer or not (is_exploring or (self.tabs.active == FIT and is_refitting)):
            self._lead_to(DATA)

    def _open_selected(self) -> None:
        if self.store.fits.selected and self.tabs.active != DATA:
            self.store.fits.open(self.store.fits.selected)

    def _show_selected(self, event: Any) -> None:
        """A click on a fit opens it. A change of project selects a fit too, but is about the data."""
        if self.tabs.active == DATA and self._shown is self.store.data.shown:
            self._lead_to(FIT)

    def __panel__(self) -> pn.Row:
        look = {"styles": {"min-height": "0"}, "stylesheets": [stylesheet("palette")]}
        return pn.Row(self.sidebar, self.tabs, sizing_mode="stretch_both", **look)


def _compare_tab(store: Store, methods: MethodForm) -> CompareTab:
    run_all = RunAll(store, methods.settings_for)
    tab = CompareTab(store, run_all)
    methods.param.watch(lambda event: run_all.refresh() if tab.shown else None, "changed")
    return tab


def _scrolling(flex: str) -> dict[str, str]:
    return {"flex": flex, "min-height": "0", "overflow-y": "auto", "padding": "0 16px 4px"}


def banner(*last: Any, scripts: list[str], height: int) -> pn.Row:
    brand = tag(
        "div",
        tag("b", "psdash"),
        "Maps corrected for preferential sampling",
        *map(script, [*scripts, "uploads", "keyboard", "double_clicks"]),
        css="brand",
    )
    styles = {"background": "#13303a", "padding": "0 16px", "flex": "none", "gap": "8px"}
    return row(text_pane(brand, align="center"), *last, height=height, styles=styles)


def _account(user: str) -> pn.pane.HTML:
    account = tag("div", user, tag("a", "Log out", href="logout"), css="brand")
    return text_pane(account, align="center", sizing_mode=None, styles={"flex": "none"})


def page(
    workspace: Path | None = None, *, start: Choices | None = None, admission: Admission | None = None
) -> pn.Column:
    """A whole served page. Panel's templates are avoided because they fetch fonts from the network.

    It opens on the project in its address; or else on the one that the choices `start` make, or the last one opened.
    A visitor whom `admission` turns away gets only the reason. By default it is the environment's.
    """
    admission = admission or Admission.from_environment()
    if refusal := admission.refusal(Visitor.of_this_page(), has_oauth=bool(pn.config.oauth_provider)):
        log.warning("A visitor was turned away: %r", refusal)
        show_notice(refusal)
        return pn.Column()
    pn.extension("filedropper", "tabulator", global_css=[stylesheet("page")])
    ignore_closed_pages()
    _keep_to_this_server()
    user, folder = pn.state.user, workspace or usual_folder()
    library = shared_library(Workspace(folder).of_user(user).projects)
    asked = in_the_address("project")
    if not asked and start and start.points:
        asked = library.starting_from(start.points.name, start).id
    store = Store(shared_pool(folder, user), library, asked)
    address = Address(store)
    layout = page_layout(store, user, address.pane)
    list_models_quickly(pn.state.curdoc)
    pn.state.onload(store.follow_other_pages)
    pn.state.onload(address.write)
    return layout


def page_layout(store: Store, user: str | None = None, *unseen: Any) -> pn.Column:
    """The banner above the workbench, filling the window."""
    store.tasks.echo, bench = Echo(), Workbench(store)
    last = [*bench.projects.controls, *([_account(user)] if user else []), store.tasks.echo.pane, *unseen]
    header = banner(*last, scripts=["quick_layout", "idle_uploads", "lost_connection"], height=46)
    look = {"styles": {"height": "100vh"}, "stylesheets": [stylesheet("palette")]}
    return pn.Column(header, bench.projects.dialogue, bench, sizing_mode="stretch_both", **look)


def _keep_to_this_server() -> None:
    """A page that is slow to load gets a new session, whose stylesheets Panel would fetch from its own host."""
    if document := pn.state.curdoc:
        document._template_variables.setdefault("dist_url", f"{pn.state.rel_path}/{LOCAL_DIST}".lstrip("/"))
