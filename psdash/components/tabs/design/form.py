"""The Design tab's controls, whose values belong to the fit's project."""

from functools import partial
from typing import Any

import panel as pn
import param

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.stores.store import Store
from psdash.components.theme import column, control, heading, reveal, switch
from psdash.components.widgets.limit_box import LimitBox
from psdash.components.widgets.numbers import NumberBox
from psdash.components.widgets.uploads import Upload
from psdash.core.analysis.design.utilities import UTILITIES
from psdash.core.data.files import File
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.jobs.job import Job
from psdash.projects.designing import read_design_file
from psdash.projects.state import DesignSettings

AIMS = (
    "The best map, or the best regional mean: the least variance. Watching extremes: places likely to pass a "
    "limit. Drawing the line: the least area on the wrong side of it."
)
UPLOADS = {
    "exclude": ("Areas to exclude", "Polygons where no site may go. They are still mapped."),
    "interest": ("Area of interest", "Polygons. Only this ground counts, and sites stay within it."),
    "candidates": ("Candidate sites", "Points to choose from, instead of the map's cells."),
    "decided": ("Decided sites", "Points that will be measured anyway. The rest are planned round them."),
}


class DesignForm(pn.viewable.Viewer):
    changed = param.Event()

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.kept = store.kept("designs", DesignSettings())
        aims = {each.aim: name for name, each in UTILITIES.items()}
        self.utility = control(pn.widgets.Select, label="Aim", options=aims, description=AIMS)
        self.limit = LimitBox(store, is_needed=True)
        self.count = control(
            NumberBox, is_whole=True, label="Sites to propose", description="Beyond any that are pinned or decided."
        )
        self.spacing = control(
            NumberBox,
            placeholder="automatic",
            description="The least distance between new sites. If empty, half the average spacing of all sites.",
        )
        self.from_old = control(
            NumberBox, placeholder="0", description="The least distance from a proposed site to the survey's own."
        )
        self.kriging = switch("Show kriging's choice", 200)
        self.thresholds = self.limit.view
        self.uploads = {role: Upload(*texts, partial(self._load, role)) for role, texts in UPLOADS.items()}
        self._job: Job | None = None
        self._length_factor, self._is_showing = 1.0, False
        for name in ("utility", "count", "spacing", "from_old"):
            getattr(self, name).param.watch(partial(self._typed, name), "value")

    def follow(self, job: Job, survey: Survey) -> None:
        self.kept.follow(job)
        self._job, units = job, DisplayUnits.of(survey)
        self._length_factor, unit = units.length_factor, f" ({units.length})" if units.length else ""
        self.spacing.label, self.from_old.label = f"Least distance apart{unit}", f"Least distance to old sites{unit}"
        self.show()

    def show(self) -> None:
        settings, self._is_showing = self.kept.value, True
        values: dict[Any, Any] = {getattr(self, name): getattr(settings, name) for name in ("utility", "count")}
        for box, length in ((self.spacing, settings.spacing), (self.from_old, settings.from_old)):
            values[box] = length and float(f"{length * self._length_factor:.12g}")
        self.kept.show(values)
        if self._job:
            self.limit.show(self._job)
        self._is_showing = False
        for role, box in self.uploads.items():
            box.show(getattr(settings, role))
        reveal(self.thresholds, settings.utility in UTILITIES and UTILITIES[settings.utility].needs_threshold)
        reveal(self.limit.side, settings.utility == "exceedance")

    def _typed(self, name: str, event: Any) -> None:
        if self._is_showing or self._job is None:
            return
        value = event.new
        if name in ("spacing", "from_old"):
            self.kept.set(**{name: value and value / self._length_factor})
        else:
            self.kept.set(**{name: getattr(DesignSettings, name) if value is None else value})
        self.param.trigger("changed")

    def _load(self, role: str, file: File | None) -> None:
        try:
            read_design_file(role, file)
        except InputError as error:
            self.uploads[role].refuse(f"{file and file.name} was not used. {error}")
            return
        self.kept.set(**{role: file})
        self.param.trigger("changed")

    def __panel__(self) -> pn.Column:
        aim = self.utility, self.thresholds, self.count, self.kriging
        limits = heading("Limits in the field"), self.spacing, self.from_old, *self.uploads.values()
        return column(*aim, *limits, width=226)
