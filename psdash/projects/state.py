"""All that a project holds, as values that are replaced and never changed.

The fields' names and defaults are the saved format: see docs/projects.md before changing one.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from psdash.core.data.files import File
from psdash.core.data.site_choice import UNKNOWN
from psdash.core.data.survey import Survey

FROM_FILE, DRAWN = "file", "drawn"
# In the coordinates of the points' file. The plane that fits are made on moves with the rows in use.
Place = tuple[float, float]


class LeftOut(NamedTuple):
    """A measurement that the analyst has left out. It is known by what it is, since its row may move."""

    place: Place
    value: float
    units: str | None = None


@dataclass(frozen=True)
class Choices:
    """The files, and the choices made on them. Most are arguments of `read_survey`.

    With no `points`, the survey is the `given` one, or else the example. `region` is FROM_FILE, DRAWN or one of
    `read_survey`'s automatic boundaries. In `where`, None keeps all of a column's labels. A `transform`,
    `family`, `effort` or `below_limit` of None is the suggested one. `effort` also names the binomial's trials.
    """

    given: Survey | None = None
    points: File | None = None
    boundary: File | None = None
    drawn: tuple[Place, ...] = ()
    region: str | None = None
    added: tuple[File, ...] = ()
    left_out: tuple[LeftOut, ...] = ()

    layer: str | None = None
    encoding: str | None = None
    separator: str | None = None
    header: int | None = None
    x: str | None = None
    y: str | None = None
    value: str | None = None
    where: dict[str, str | list[str] | None] = field(default_factory=dict)
    repeats: str | None = None
    dates: str | None = None
    hidden_rows: str | None = None
    decimal: str | None = None
    missing: str | None = None
    units: str | None = None
    below_limit: str | None = None
    family: str | None = None
    effort: str | None = None
    transform: str | None = None
    sites_chosen: str = UNKNOWN
    designed: str | None = None
    surveys: str | None = None
    preferential: str | None = None
    catchability: str | None = None
    crs: str | None = None
    boundary_layer: str | None = None
    boundary_crs: str | None = None
    outside: str = "near"

    covariates: tuple[str, ...] = ()
    trend: str | None = None
    sampling: tuple[str, ...] = ()
    layers: tuple[File, ...] = ()
    no_sampling: File | None = None

    @classmethod
    def of_survey(cls, survey: Survey, is_the_example: bool = False) -> "Choices":
        given = None if is_the_example else survey
        return cls(given, transform=survey.transform or "none", sites_chosen=survey.sites_chosen)

    def with_one(self, name: str, value: Any) -> "Choices":
        return replace(self, **{name: value})


@dataclass(frozen=True)
class DesignSettings:
    """The Design tab's controls. Distances are in the survey's planar units."""

    utility: str = "variance"
    side: str = "above"
    count: int = 5
    spacing: float | None = None
    from_old: float | None = None
    exclude: File | None = None
    interest: File | None = None
    candidates: File | None = None
    decided: File | None = None
    pins: tuple[Place, ...] = ()


@dataclass(frozen=True)
class ReportSettings:
    """The Report tab's controls, for one quantity."""

    title: str = ""
    notes: str = ""
    has_design: bool = True
    breaks: str = ""
    has_sites: bool = True


@dataclass(frozen=True)
class QuestionSettings:
    """What is asked about one quantity. Its `limit` serves every tab.

    `change` is "before " or "after " and another survey's label, or "fit " and a fit's number and fingerprint.
    """

    limit: float | None = None
    below: bool = False
    total: bool = False
    per: str = ""
    change: str = ""


@dataclass(frozen=True)
class SharedSettings:
    """What all of a project's questions share.

    `limits` is the table of limits as it was typed, and `screened` has the fingerprints of the surveys fitted for it.
    """

    zones: File | None = None
    weights: File | None = None
    weights_column: str | None = None
    overlay: File | None = None
    nugget_is_error: bool = False
    limits: str = ""
    screened: tuple[str, ...] = ()


class Past(NamedTuple):
    """The choices as they were before a change, and what that was."""

    change: str
    choices: Choices


@dataclass(frozen=True)
class State:
    """`fitted` has the choices behind each survey that was fitted, by its fingerprint."""

    name: str
    choices: Choices
    history: tuple[Past, ...] = ()
    fitted: dict[str, Choices] = field(default_factory=dict)
    designs: dict[str, DesignSettings] = field(default_factory=dict)
    reports: dict[str, ReportSettings] = field(default_factory=dict)
    questions: dict[str, QuestionSettings] = field(default_factory=dict)
    shared: dict[str, SharedSettings] = field(default_factory=dict)
