"""The Design tab's controls."""

from functools import partial
from typing import Any

import panel as pn
import param

from psdash.components.data_reader import or_refusal
from psdash.components.plots.display_units import DisplayUnits, usual_threshold
from psdash.components.theme import column, control, heading, reveal, row, switch
from psdash.components.widgets.uploads import Upload
from psdash.core.analysis.design.utilities import UTILITIES
from psdash.core.data.files import File
from psdash.core.data.reading.formats import Layer, read_boundary, read_points
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError

AIMS = (
    "The best map, or the best regional mean: the least variance. Watching extremes: places likely to pass a "
    "threshold. Drawing the line: the least area on the wrong side of it."
)
UPLOADS = {
    "exclude": ("Areas to exclude", "Polygons where no site may go. They are still mapped.", read_boundary),
    "interest": ("Area of interest", "Polygons. Only this ground counts, and sites stay within it.", read_boundary),
    "candidates": ("Candidate sites", "Points to choose from, instead of the map's cells.", read_points),
    "decided": ("Decided sites", "Points that will be measured anyway. The rest are planned round them.", read_points),
}


class DesignForm(pn.viewable.Viewer):
    changed = param.Event()

    def __init__(self) -> None:
        super().__init__()
        aims = {each.aim: name for name, each in UTILITIES.items()}
        self.utility = control(pn.widgets.Select, label="Aim", options=aims, description=AIMS)
        self.threshold = control(pn.widgets.FloatInput, label="Threshold", description="On the measured scale.")
        self.side = control(
            pn.widgets.Select, label="Watch", options=["above", "below"], description="Which side of it matters."
        )
        self.count = control(
            pn.widgets.IntInput, label="Sites to propose", value=5, description="Beyond any that are pinned or decided."
        )
        self.spacing = control(
            pn.widgets.FloatInput,
            value=None,
            placeholder="automatic",
            description="The least distance between new sites. If empty, half the average spacing of all sites.",
        )
        self.from_old = control(
            pn.widgets.FloatInput, value=0, description="The least distance from a proposed site to the survey's own."
        )
        self.kriging = switch("Show kriging's choice", 200)
        self.thresholds = row(self.threshold, self.side)
        self.uploads = [Upload(label, tip, partial(self._load, name)) for name, (label, tip, _) in UPLOADS.items()]
        self._files: dict[str, Layer | InputError | None] = dict.fromkeys(UPLOADS)
        self._survey: Survey | None = None
        self._length_factor, self._setting = 1.0, False
        for widget in (self.utility, self.threshold, self.side, self.count, self.spacing, self.from_old, self.kriging):
            widget.param.watch(lambda event: self._changed(), "value")
        self._changed()

    def suit(self, survey: Survey) -> None:
        """What the analyst typed stays for as long as it means the same."""
        old, self._survey, units = self._survey, survey, DisplayUnits.of(survey)
        self._setting, self._length_factor = True, units.length_factor
        if old is None or old.value_label != survey.value_label or old.name != survey.name:
            self.threshold.param.update(label=survey.labelled("Threshold"), **usual_threshold(survey))
        if old is None or old.crs != survey.crs or DisplayUnits.of(old).length != units.length:
            step = float(f"{survey.region.area**0.5 * units.length_factor / 50:.1g}")
            unit = f" ({units.length})" if units.length else ""
            self.spacing.param.update(label=f"Least distance apart{unit}", value=None, step=step)
            self.from_old.param.update(label=f"Least distance to old sites{unit}", value=0, step=step)
        self._setting = False

    def file(self, name: str) -> Layer | None:
        """The file that was uploaded for a role. If it could not be read, its `InputError` is raised."""
        if isinstance(layer := self._files[name], InputError):
            raise InputError(f"{UPLOADS[name][0]}: {layer}")
        return layer

    def aim(self) -> dict[str, Any]:
        utility = self.utility.value
        return {
            "n_sites": self.count.value,
            "utility": utility,
            "threshold": self.threshold.value if UTILITIES[utility].needs_threshold else None,
            "below": utility == "exceedance" and self.side.value == "below",
        }

    def rules(self) -> dict[str, Any]:
        return {
            "min_distance": None if self.spacing.value is None else self.spacing.value / self._length_factor,
            "min_distance_to_old": (self.from_old.value or 0) / self._length_factor,
            "exclude": self.file("exclude"),
            "decided": self.file("decided"),
        }

    def _load(self, name: str, file: File | None) -> None:
        self._files[name] = file and or_refusal(UPLOADS[name][2], file)
        self._changed()

    def _changed(self) -> None:
        reveal(self.thresholds, UTILITIES[self.utility.value].needs_threshold)
        reveal(self.side, self.utility.value == "exceedance")
        if not self._setting:
            self.param.trigger("changed")

    def __panel__(self) -> pn.Column:
        aim = self.utility, self.thresholds, self.count, self.kriging
        limits = heading("Limits in the field"), self.spacing, self.from_old, *self.uploads
        return column(*aim, *limits, width=226)
