"""All that a project holds, as values that are replaced and never changed.

The fields' names and defaults are the saved format: see docs/projects.md before changing one.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from psdash.core.data.files import File
from psdash.core.data.reading.options import ReadOptions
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
class Sources:
    """Where a project's survey comes from.

    With no `points`, it is the `given` one, or else the example, unless the project `is_empty`. `region` is FROM_FILE,
    DRAWN or one of `read_survey`'s automatic boundaries.
    """

    given: Survey | None = None
    points: File | None = None
    boundary: File | None = None
    drawn: tuple[Place, ...] = ()
    region: str | None = None
    added: tuple[File, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    is_empty: bool = False


@dataclass(frozen=True)
class Choices(ReadOptions, Sources):
    """The files, and the options that they are read with. In `where`, None keeps all of a column's labels.

    A project from before version 3 `is_unasked`: it is read as it was then, until other measurements are chosen.
    """

    is_unasked: bool = False

    @classmethod
    def of_survey(cls, survey: Survey, is_the_example: bool = False) -> "Choices":
        given = None if is_the_example else survey
        return cls(given, transform=survey.transform or "none", sites_chosen=survey.sites_chosen)


@dataclass(frozen=True)
class DesignSettings:
    """The Design tab's controls. Distances are in the survey's planar units.

    `side` holds only for a quantity of which nothing has been asked yet.
    """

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

    `units` are those that the limit was typed in. `changes` has what each fit is set against, by the fit's reference:
    "before " or "after " and another survey's label, or an earlier fit's reference. `change` is for any other fit.
    """

    limit: float | None = None
    below: bool = False
    total: bool = False
    per: str = ""
    change: str = ""
    depth: str = ""
    bulk_density: str = ""
    units: str | None = None
    changes: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class SharedSettings:
    """What all of a project's questions share.

    `limits` is the table of limits as it was typed, and `screened` has the references of the fits made for it.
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
    """`fitted` has the choices behind each survey that was fitted, by its fingerprint.

    `future` has the changes that were undone. `method` is empty while the recommended one is in use, and `settings` has
    those that were changed, as they were typed.
    """

    name: str
    choices: Choices
    history: tuple[Past, ...] = ()
    fitted: dict[str, Choices] = field(default_factory=dict)
    designs: dict[str, DesignSettings] = field(default_factory=dict)
    reports: dict[str, ReportSettings] = field(default_factory=dict)
    questions: dict[str, QuestionSettings] = field(default_factory=dict)
    shared: dict[str, SharedSettings] = field(default_factory=dict)
    future: tuple[Past, ...] = ()
    method: str = ""
    settings: dict[str, str] = field(default_factory=dict)
