"""The Simulate tab's choice of a truth and of methods."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import geopandas as gpd
import panel as pn
import param

from psdash.components.plots.display_units import LENGTHS, DisplayUnits, length_display
from psdash.components.stores.store import Store
from psdash.components.tabs.simulate.measuring_form import MeasuringForm
from psdash.components.theme import alert, button, column, control, heading, reveal, row, tag, text_pane
from psdash.components.widgets.numbers import NumberBox
from psdash.components.widgets.uploads import Upload
from psdash.core.analysis.baseline import BASELINE
from psdash.core.analysis.study.plan import SET_BY_THE_STUDY, Plan
from psdash.core.analysis.study.scenario_from_fit import scenario_from_fit, scenario_notes
from psdash.core.data.families import GAUSSIAN, VALUE_FAMILIES
from psdash.core.data.files import File
from psdash.core.data.lone_region import planar_region
from psdash.core.errors import InputError
from psdash.core.methods.robust import ROBUST
from psdash.core.methods.table import METHODS, all_settings
from psdash.core.model.kernels.matern import DEFAULT_KAPPA
from psdash.core.model.kernels.table import CORRELATION_FUNCTIONS, correlation_function_named
from psdash.core.simulation.example import example_survey
from psdash.core.simulation.scenario import DESIGNS, NUMBERS, OF_THE_SAMPLING_FIELD, TWO_FIELDS, Scenario

EXAMPLE, SQUARE, IN_USE, FROM_FILE, OF_FIT, OF_STUDY = (
    "The example's island",
    "The unit square",
    "That of the data in use",
    "A boundary file",
    "That of the fit",
    "That of the last study",
)
LINKS = {"Log": "log", "Probit": "probit", "Two fields": TWO_FIELDS}
ABOUT_LINKS = (
    "How the density of sites follows the field. Log is the model of laplace, mcla, mcem and saem; probit that of "
    "exact and discrete; and two fields that of two-field and plug-in."
)
FIRST_VALUES = {"beta": 1.0, "mu": 4.0, "sigma2": 1.5, "tau2": 0.1, "a": 1.0, "sigma2_sampling": 1.0}
LABELS = {
    "beta": "Preference (beta)",
    "mu": "Mean",
    "sigma2": "Partial sill",
    "tau2": "Nugget",
    "phi": "Range",
    "kappa": "Smoothness",
    "a": "Slope (a)",
    "sigma2_sampling": "Sampling's sill",
    "phi_sampling": "Sampling's phi",
    "kappa_sampling": "Its smoothness",
}
ABOUT_RANGE = "The practical range, at which correlation has all but gone. If empty, phi is 0.15 of the longer side."
ABOUT_METHODS = (
    "They take the sidebar's Advanced settings, and the true family of covariance. They estimate any anisotropy."
)


class SimulateForm(pn.viewable.Viewer):
    changed = param.Event(doc="The truth or the seed.")

    def __init__(self, store: Store, settings_for: Callable[..., Mapping[str, Any]]) -> None:
        super().__init__()
        self.store, self._settings_for = store, settings_for
        self.like = button("Set to the selected fit", self._take_fit)
        self.about_like, self.about_scale = text_pane(), text_pane()
        self.region = control(
            pn.widgets.Select,
            label="Region",
            options=[EXAMPLE, SQUARE, IN_USE, FROM_FILE],
            description="Where to simulate.",
        )
        self.upload = pn.Column(
            Upload.holding("Region file", "Polygons, lines or vertices.", self._load), sizing_mode="stretch_width"
        )
        about_designs = " ".join(f"{name.capitalize()}: {text.lower()}" for name, text in DESIGNS.items())
        designs = {name.capitalize(): name for name in DESIGNS}
        self.design = control(pn.widgets.Select, label="Design", options=designs, description=about_designs)
        self.link = control(pn.widgets.Select, label="Link", options=LINKS, description=ABOUT_LINKS)
        self.n = control(NumberBox, is_whole=True, label="Sites", value=100, description="In each survey.")
        self.seed = control(
            NumberBox, is_whole=True, label="Seed", value=0, description="Another seed gives other surveys."
        )
        self.numbers = {name: _number_box(name, meaning) for name, meaning in NUMBERS.items()}
        self.covariance = control(
            pn.widgets.Select,
            label="Covariance",
            options=list(CORRELATION_FUNCTIONS),
            description="How correlation falls.",
        )
        self.azimuth = control(
            NumberBox,
            label="Long axis (°)",
            value=0.0,
            description="The long axis of anisotropy, in degrees clockwise from north.",
        )
        self.ratio = control(
            NumberBox, label="Anisotropy", value=1.0, description="The long range over the short. 1 is isotropy."
        )
        self.measuring = MeasuringForm()
        self.methods = control(
            pn.widgets.CheckBoxGroup,
            options=list(METHODS),
            value=[ROBUST.name, BASELINE],
            inline=True,
            css_classes=["wrapping"],
        )
        boxes = self.numbers
        self._of_two_fields = pn.Column(
            row(boxes["a"], boxes["sigma2_sampling"]),
            row(boxes["phi_sampling"], boxes["kappa_sampling"]),
            sizing_mode="stretch_width",
        )
        self._file: File | None = None
        self._grounds: dict[str, Any] = {}
        self._unshown: dict[str, dict[str, Any]] = {}  # what a kept study has and the form lacks, by its region
        self._taken_from_fit: tuple[Scenario, list[str]] | None = None
        self._length_factor, self._setting = 1.0, False
        others = self.covariance, self.azimuth, self.ratio, *self.measuring.widgets
        self.measuring.family.param.watch(self._suit_mu_to_the_family, "value")
        for widget in (self.design, self.link, self.n, self.seed, *others, *self.numbers.values()):
            widget.param.watch(lambda event: self._changed(), "value")
        self.region.param.watch(lambda event: self._new_region(), "value")
        store.data.param.watch(lambda event: self._new_region() if self.region.value == IN_USE else None, "read")
        self._new_region()
        if study := store.fits.pool.study:
            self._take_study(study.so_far.plan)

    def scenario(self) -> Scenario:
        """The truth that the form describes. Raises `InputError` if that cannot be simulated."""
        given = {name: box.value for name, box in self.numbers.items() if name not in LENGTHS or box.value is not None}
        given |= {name: self._in_own_units(name, given[name]) for name in LENGTHS if name in given}
        unused = (*OF_THE_SAMPLING_FIELD, "kappa_sampling") if self.link.value != TWO_FIELDS else ("beta",)
        given = {name: value for name, value in given.items() if name not in unused}
        if self.numbers["kappa"].disabled:
            del given["kappa"]
        if self.ratio.value not in (None, 1):
            given["anisotropy"] = self.azimuth.value or 0.0, self.ratio.value
        chosen = {name: getattr(self, name).value for name in ("n", "design", "link", "covariance")}
        given |= self.measuring.options() | self._unshown.get(self.region.value, {})
        return Scenario.checked(given | chosen | {"region": self._ground()})

    def _factor(self, name: str) -> float:
        """What a length of the scenario's is multiplied by, to be shown. phi is shown as the practical range."""
        kappa = self.numbers["kappa"].value if self.covariance.value == "matern" else None
        return self._length_factor * (
            correlation_function_named(self.covariance.value, kappa).practical_range if name == "phi" else 1
        )

    @property
    def scale_note(self) -> str:
        """Says so if the mean, the sill and the nugget are not in the values' own units."""
        if self.measuring.family.value != GAUSSIAN:
            link = VALUE_FAMILIES[self.measuring.family.value].link
            return f"The mean, the sill and the nugget are on the {link} scale."
        if self.region.value != OF_FIT or not (survey := self._grounds[OF_FIT]).chosen_transform:
            return ""
        what = "logarithms" if survey.transform == "log" else f"{survey.transform} transforms"
        return f"Every figure and map here is of the {what} of {survey.value_label}, as the fit was."

    def _in_own_units(self, name: str, typed: float) -> float:
        """A length of the kept study stays as it is to the last digit, which dividing again might change."""
        study, length = self.store.fits.pool.study, typed / self._factor(name)
        kept = getattr(study.so_far.plan.scenario, name, None) if study else None
        return kept if kept and math.isclose(kept, length, rel_tol=1e-12) else length

    def notes(self, scenario: Scenario) -> list[str]:
        return self._taken_from_fit[1] if self._taken_from_fit and self._taken_from_fit[0] == scenario else []

    def chosen_methods(self) -> dict[str, dict[str, Any]]:
        """The ticked methods, each with those of its settings that the analyst has changed."""
        usual = {name: declared.default for name, declared in all_settings().items()}
        return {
            method: {
                name: value
                for name, value in self._settings_for(method, DisplayUnits(self._length_factor, None, 1)).items()
                if name not in SET_BY_THE_STUDY and value != usual[name]
            }
            for method in METHODS
            if method in self.methods.value
        }

    def refresh(self) -> None:
        job = self.store.fits.real_fit
        self.like.disabled = job is None
        about = "Run a fit first, to ask" if job is None else f"Takes fit {job.number} as the truth, to ask"
        self.about_like.object = tag("p", f"{about}: how well would this work on data like mine?", css="hint")

    def _ground(self) -> Any:
        choice = self.region.value
        if choice == FROM_FILE and self._file is None:
            raise InputError("Drop a boundary in the box under Region, or choose another region.")
        if choice == IN_USE and self.store.data.survey is None:
            raise InputError("No data are in use. Put them right in the Data tab, or choose another region.")
        usual = {EXAMPLE: example_survey(), IN_USE: self.store.data.survey, FROM_FILE: self._file}
        return (usual | self._grounds).get(choice)

    def _load(self, file: File | None) -> None:
        self._file = file
        self._new_region()

    def _new_region(self, values: Mapping[str, Any] | None = None, digits: int = 4) -> None:
        """A phi that suited the old region means nothing in the new one."""
        if self._setting:
            return
        try:
            self._length_factor, unit = length_display(*planar_region(self._ground()))
        except InputError:
            self._length_factor, unit = 1.0, None
        self._setting, values = True, dict.fromkeys(LENGTHS) | dict(values or {})
        for name, box in sorted(self.numbers.items(), key=lambda item: item[0] in LENGTHS):  # a range needs its kappa
            if name in LENGTHS:
                box.label = f"{LABELS[name]} ({unit})" if unit else LABELS[name]
            if name in values:
                factor = self._factor(name) if name in LENGTHS else 1
                box.value = (value := values[name]) and float(f"{value * factor:.{digits}g}")
        self._setting = False
        self._changed()

    def _take_fit(self) -> None:
        if (job := self.store.fits.real_fit) is None:
            return
        try:
            fit = job.loaded_fit()
        except InputError as error:
            self.about_like.object = alert("This fit cannot be opened", str(error))
            return
        self._take(scenario_from_fit(fit), OF_FIT, fit.survey, [fit.method, BASELINE], digits=4)
        self._taken_from_fit = self.scenario(), scenario_notes(fit)

    def _take_study(self, plan: Plan) -> None:
        """The form starts on the kept study's own settings, so that running it again adds to that study."""
        truth, methods = plan.scenario, [each.method for each in plan.entrants.values()]
        known = {EXAMPLE: example_survey(), SQUARE: None}
        name = next((name for name, each in known.items() if planar_region(each)[0].equals(truth.region)), OF_STUDY)
        self._setting, self.seed.value = True, plan.seed
        self._unshown[name] = {"grid": truth.grid, "off_limits": truth.off_limits}
        ground = known.get(name, gpd.GeoSeries([truth.region], crs=truth.crs))
        self._take(truth.as_dict(), name, ground, methods, digits=17)
        self._taken_from_fit = self.scenario(), list(plan.notes)

    def _take(self, options: dict[str, Any], region: str, ground: Any, methods: list[str], digits: int) -> None:
        self._setting, self._grounds[region] = True, ground
        self.region.param.update(options=list(dict.fromkeys([*self.region.options, region])), value=region)
        self.n.value, self.design.value = options["n"], options.get("design", "preferential")
        self.link.value = options.get("link", self.link.value)
        self.covariance.value = options["covariance"]
        self.measuring.take(options, digits)
        anisotropy = options.get("anisotropy") or (0, 1)
        self.azimuth.value, self.ratio.value = (float(f"{each:.{digits}g}") for each in anisotropy)
        if options["covariance"] != "matern":
            del options["kappa"]
        self.methods.value = list(dict.fromkeys(methods))
        self._setting = False
        self._new_region(options, digits)

    def _suit_mu_to_the_family(self, event: Any) -> None:
        """On a link's scale the usual mu would give no zero, or nothing but positives."""
        before, now = (FIRST_VALUES["mu"] if name == GAUSSIAN else 0.0 for name in (event.old, event.new))
        if self.numbers["mu"].value == before and not self._setting:
            self.numbers["mu"].value = now

    def _changed(self) -> None:
        self.measuring.refresh()
        self.about_scale.object = tag("div", self.scale_note, css="notice") if self.scale_note else None
        reveal(self.upload, self.region.value == FROM_FILE)
        reveal(self._of_two_fields, self.link.value == TWO_FIELDS)
        self.numbers["beta"].disabled = self.link.value == TWO_FIELDS or self.design.value == "random"
        self.numbers["kappa"].disabled = self.covariance.value != "matern"
        self.azimuth.disabled = self.ratio.value in (None, 1)
        if not self._setting:
            self.param.trigger("changed")

    def __panel__(self) -> pn.Column:
        boxes = self.numbers
        pairs = [("beta", "mu"), ("sigma2", "tau2")]
        truth = [self.region, self.upload, row(self.design, self.link), row(self.n, self.seed)]
        truth += [*(row(boxes[left], boxes[right]) for left, right in pairs), self.covariance]
        truth += [row(boxes["phi"], boxes["kappa"]), row(self.ratio, self.azimuth), self._of_two_fields]
        truth += self.measuring.widgets
        methods = heading("Methods"), self.methods, text_pane(tag("p", ABOUT_METHODS, css="hint"))
        return column(self.like, self.about_like, self.about_scale, *truth, *methods, width=262)


def _number_box(name: str, meaning: str) -> Any:
    first = FIRST_VALUES.get(name, None if name in LENGTHS else DEFAULT_KAPPA)
    about = ABOUT_RANGE if name == "phi" else f"{meaning[0].upper()}{meaning[1:]} ({name})."
    return control(
        NumberBox,
        label=LABELS[name],
        value=first,
        placeholder="automatic" if first is None else "",
        description=about,
    )
