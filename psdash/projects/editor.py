"""What one page does to the user's projects: uploads, choices and undos, and the survey that follows from them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from psdash.core.arrays import Array
from psdash.core.data.families import GAUSSIAN, VALUE_FAMILIES
from psdash.core.data.files import File
from psdash.core.data.geometry.coordinates import crs_as_typed
from psdash.core.data.reading.read_state import FileOptions
from psdash.core.data.scales.table import SUGGESTED
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, listing
from psdash.core.findings import Remedy
from psdash.projects import carrying, offers
from psdash.projects.carrying import OF_THE_BOUNDARY, OF_THE_GROUND, OF_THE_QUANTITY, WORDS, copied, without
from psdash.projects.library import EXAMPLE, Library
from psdash.projects.offers import ADD, REPLACE, Offer
from psdash.projects.places import left_out_of, outline_in_the_file
from psdash.projects.project import Project
from psdash.projects.reader import Attempt, DataReader
from psdash.projects.state import DRAWN, FROM_FILE, Choices, State

# After these, the table may have other columns or labels.
RESHAPING = (*FileOptions._fields, "surveys", "layers")
# After these, no earlier fit is of the data in use.
OTHER_MEASUREMENTS = ("points", "value", "where", "boundary", "region", "drawn", "outside")
LISTS_OF_FILES = ("added", "layers")
UNTITLED = "Untitled"


class Shown(NamedTuple):
    """What a page shows of its data. `notices` say what the last step did besides what was asked.

    `refusal` is the role of a file that was turned away, and why. `offer` is an upload that waits to be placed.
    """

    project: Project
    choices: Choices
    attempt: Attempt
    notices: tuple[str, ...] = ()
    refusal: tuple[str, str] | None = None
    offer: Offer | None = None


class Editor:
    """Each step may take as long as reading the files does. Steps are taken one at a time, on any thread."""

    def __init__(self, library: Library, project: Project) -> None:
        self.library, self._reader = library, DataReader()
        self.shown = Shown(project, project.state.choices, Attempt(InputError("The data have not been read yet.")))

    @property
    def project(self) -> Project:
        return self.shown.project

    @property
    def is_behind(self) -> bool:
        """Whether another page has changed or deleted the project."""
        with suppress(InputError):
            self.project.follow_disk()
        return self.project.is_deleted or self.project.state.choices != self.shown.choices

    def show(self, project: Project | None = None, *notices: str, refusal: tuple[str, str] | None = None) -> None:
        left, project = self.shown, project or self.project
        choices = project.state.choices
        self.shown = Shown(project, choices, self._reader.read(choices), tuple(filter(None, notices)), refusal)
        self._reader.keep_only(choices)
        self.library.keep_if_unsaved(project)
        if project is not left.project:
            self.library.note_opened(project)

    def catch_up(self) -> None:
        if self.project.is_deleted:
            notice = f"'{self.project.state.name}' was deleted on another page."
            self.open(self.library.last_opened(), "" if self.project.id == EXAMPLE else notice)
        else:
            self.show(None, self._changed_elsewhere())

    def _changed_elsewhere(self) -> str:
        now, before = self.project.state.choices, self.shown.choices
        changed = [words for name, words in WORDS.items() if getattr(now, name) != getattr(before, name)]
        return f"Another page has changed {listing(changed)}." if changed else ""

    def open(self, id: str, notice: str = "") -> None:
        try:
            left = self.project
            self.show(self.library.project(id), notice)
            if left is not self.project and left.state.choices == Choices(is_empty=True) and not left.state.future:
                self.library.delete(left.id)
        except InputError as error:
            self.show(self.library.example() if self.project.is_deleted else None, str(error))

    def _change(self, words: str, change: Callable[[Choices], Choices], keep: Sequence[str] | None = None) -> None:
        """Unless `keep` is None, any other choice that the change makes impossible is given up, and named."""
        if self.is_behind and self.project.is_deleted:
            self.catch_up()
            return
        notices, before, survey = [self._changed_elsewhere()], self.project.state.choices, self.shown.attempt.survey
        settled = asked = change(before)
        if before.is_unasked and any(getattr(asked, name) != getattr(before, name) for name in OTHER_MEASUREMENTS):
            settled = replace(asked, is_unasked=False, where=(survey.where if survey else {}) | asked.where)
        if keep is not None:
            settled = carrying.still_applying(wanted := settled, self._reader, tuple(keep)) or settled
            if lost := carrying.differences(wanted, settled):
                notices.append(f"No longer applying, and so set aside: {lost}.")
        now = self._reader.read(settled).survey
        if survey and now and survey.is_on_the_globe and not now.source_crs and before.crs is settled.crs is None:
            # The points had their system from a boundary that is no longer in use.
            settled = replace(settled, crs=crs_as_typed(survey.source_crs))
        besides = tuple(name for name in WORDS if getattr(settled, name) != getattr(asked, name))
        self.project.choose(words, lambda newest: copied(settled, change(newest), besides))
        self.show(None, *notices)

    def choose(self, **changes: Any) -> None:
        words, old = WORDS[next(iter(changes))], self.shown.choices
        if "value" in changes:  # typed units, and any family but the plainest, were those of the old column
            changes = {
                "units": None,
                "quantity": None,
                "family": old.family if old.family == GAUSSIAN else SUGGESTED,
                "effort": SUGGESTED,
                "trials": None,
            } | changes
        elif "where" in changes:
            changes |= {"quantity": None}
        elif "family" in changes:
            changes = _with_family(old, changes["family"]) | changes
        keep = list(changes) if set(changes) & set(RESHAPING) else None
        self._change(words, lambda choices: replace(choices, **changes), keep)

    def settle(self, remedy: Remedy) -> None:
        """Takes one of the choices of a question about the data."""
        to = self.shown.choices.where | remedy.to if remedy.change == "where" else remedy.to
        self.choose(**{remedy.change: to})

    def undo(self) -> None:
        notice, history = self._changed_elsewhere() if self.is_behind else "", self.project.state.history
        if history and not notice:  # or it would undo a change that this page has not shown
            self.project.undo()
            notice = f"Undid the change to {history[-1].change}."
        self.show(None, notice)

    def redo(self) -> None:
        notice, future = self._changed_elsewhere() if self.is_behind else "", self.project.state.future
        if future and not notice:
            self.project.redo()
            notice = f"Made the change to {future[-1].change} again."
        self.show(None, notice)

    def start_afresh(self, boundary: File | None = None) -> None:
        """Opens a new project, which has no points yet."""
        self.open(self.library.create(State(UNTITLED, _with_boundary(Choices(is_empty=True), boundary))).id)

    def take(self, offer: Offer, way: str | None) -> None:
        """Places an upload that was waiting. None lets it go."""
        old = self.project.state.choices
        if offer != self.shown.offer or way is None or self.is_behind:
            self.catch_up()
        elif way == ADD:
            self.drop("added", offer.file)
        elif way == REPLACE:
            is_points = offer.role == "points"
            new = replace(old, points=offer.file) if is_points else _with_boundary(old, offer.file)
            self._change(WORDS[offer.role], lambda choices: new, keep=("points",) if is_points else None)
        elif offer.role == "points":
            self._start_project(Choices(points=offer.file), is_same_ground=True, is_waiting=False)
        else:
            self.start_afresh(offer.file)

    def draw(self, survey: Survey, corners: Array) -> None:
        """`corners` are on the survey's plane."""
        self.choose(drawn=outline_in_the_file(survey, corners), region=DRAWN)

    def leave_out(self, survey: Survey, rows: Sequence[int]) -> None:
        more = left_out_of(survey, rows)
        self._change(WORDS["left_out"], lambda old: replace(old, left_out=tuple(dict.fromkeys(old.left_out + more))))

    def use(self, survey: Survey, project_id: str) -> None:
        """Goes back to the choices behind a fit, or else makes a project of its survey."""
        with suppress(InputError):
            project = self.library.project(project_id)
            if choices := project.state.fitted.get(survey.fingerprint):
                project.choose("the data, to those of a fit", lambda old: choices)
                self.show(project)
                return
        self.show(self.library.create(State(survey.name, Choices.of_survey(survey))))

    def remove(self, role: str, file: File) -> None:
        if role == "points":
            self.open(EXAMPLE, f"'{self.project.state.name}' stays in the list of projects.")
        elif role in LISTS_OF_FILES:
            self._change(WORDS[role], lambda old: _with_files(old, role, file), keep=LISTS_OF_FILES)
        elif role == "boundary":
            self._change(WORDS[role], lambda old: _with_boundary(old, None))
        else:
            self._change(WORDS[role], lambda old: without(old, role))

    def drop(self, role: str, file: File) -> None:
        """Takes in an upload. One that no choice could put right changes nothing."""
        if role == "points":
            self._drop_points(file)
            return

        def change(old: Choices) -> Choices:
            if role in LISTS_OF_FILES:
                return _with_files(old, role, file, file)
            return _with_boundary(old, file) if role == "boundary" else old.with_one(role, file)

        state = self.project.state
        if error := self._why_refused(role, file, change(state.choices)):
            self._refuse(role, file, error)
        elif role == "boundary" and not (state.choices.points or state.choices.is_empty):
            self.start_afresh(file)
        elif role == "boundary" and (offer := self._boundary_offer(file, change(state.choices))):
            self._offer(offer)
        else:
            self._change(WORDS[role], change, keep=LISTS_OF_FILES if role == "layers" else None)

    def _boundary_offer(self, file: File, changed: Choices) -> Offer | None:
        state = self.project.state
        if self.shown.attempt.survey is None or file == state.choices.boundary:
            return None
        has_work = bool(state.history or state.fitted)
        return offers.other_boundary(state.choices, file, self._reader.read(changed), has_work)

    def _offer(self, offer: Offer) -> None:
        self.show(None, self._changed_elsewhere())
        self.shown = self.shown._replace(offer=offer)

    def _why_refused(self, role: str, file: File, changed: Choices) -> InputError | None:
        if role == "boundary":
            layer = self._reader.parse(file, role, FileOptions())[1]
            return layer if isinstance(layer, InputError) and layer.option != "boundary_layer" else None
        own = self._reader.parse(file, "points", FileOptions())[1] if role == "added" else self._reader.source(file)
        if isinstance(own, InputError):
            return own
        error = self._reader.read(changed).error
        return error if error and error.option == role and not error.question and self.shown.attempt.survey else None

    def _refuse(self, role: str, file: File, error: InputError) -> None:
        self.show(None, self._changed_elsewhere(), refusal=(role, f"{file.name} was not used. {error}"))

    def _drop_points(self, file: File) -> None:
        if (offer := self.shown.offer) and offer.role == "boundary":  # then it was that of these points
            self.start_afresh(offer.file)
        old, reader = self.project.state.choices, self._reader
        if file == old.points and not self.project.is_deleted:
            self.catch_up()
            return
        # A boundary that was given ahead of its points, and so fits no others.
        last_change, now = [past.change for past in self.project.state.history[-1:]], reader.read(old)
        fits_nothing = old.points is None or bool(
            now.error and not now.error.question and last_change == [WORDS["boundary"]]
        )
        is_waiting = old.boundary is not None and fits_nothing
        if not (is_waiting or old.is_empty) and (known := self.library.holding(file)):
            self._leave_for(known, f"You have worked on {file.name} before, so its project was opened.")
            return
        before, bare = carrying.places_in(old, reader) if old.points else None, Choices(points=file)
        if damage := offers.why_a_damaged_copy(old, now, file, reader):
            self._refuse("points", file, damage)
        elif before is not None and carrying.is_a_new_version(
            before, carrying.places_in(replace(old, points=file), reader)
        ):
            self._take_version(file, offers.new_version(old, now, file, reader))
        elif (error := reader.read(bare).error) and not error.question and error.option in ("points", None):
            self._refuse("points", file, error)
        elif old.is_empty:
            self._fill(file)
        else:
            self._start_project(bare, carrying.is_the_same_ground(before, carrying.places_in(bare, reader)), is_waiting)

    def _take_version(self, file: File, found: Choices | Offer | InputError) -> None:
        if isinstance(found, InputError):
            self._refuse("points", file, found)
        elif isinstance(found, Offer):
            self._offer(found)
        else:
            self._change(WORDS["points"], lambda old: replace(old, points=file, value=found.value), keep=("points",))

    def _fill(self, file: File) -> None:
        """Gives an empty project its points, and their name unless it has one."""
        self.project.choose(WORDS["points"], lambda old: replace(old, points=file, is_empty=False))
        if self.project.state.name.startswith(UNTITLED):
            self.project.rename(self.library.free_name(self._name_for(self.project.state.choices)))
        self.show()

    def _name_for(self, choices: Choices) -> str:
        """The file's. Many are called points.csv, so where that is taken it also says how many sites there are."""
        name, survey = choices.points.name if choices.points else "", self._reader.read(choices).survey
        return name if survey is None or self.library.free_name(name) == name else f"{name}, {survey.n_sites:,} sites"

    def _start_project(self, bare: Choices, is_same_ground: bool, is_waiting: bool) -> None:
        """Other points take over what describes the ground, where it fits them. The rest stays with its own data."""
        left, old, reader, survey = self.project, self.project.state.choices, self._reader, self.shown.attempt.survey
        choices = bare
        if is_same_ground:
            choices = copied(old, choices, OF_THE_GROUND if old.region != DRAWN else OF_THE_GROUND[:-1])
            if survey and (table := reader.read(bare).table) and survey.value_name in table.frame:
                choices = replace(copied(old, choices, OF_THE_QUANTITY), value=survey.value_name)
        if old.boundary:
            bounded = replace(copied(old, choices, OF_THE_BOUNDARY), region=FROM_FILE)
            fitting = carrying.still_applying(bounded, reader, ("crs",))
            choices = fitting or (bounded if is_waiting else choices)
        choices = carrying.still_applying(choices, reader) or choices
        notices = []
        if old.points:
            kept, stayed = (
                carrying.differences(choices, bare, ("region",)),
                carrying.differences(old, choices, ("points", "region")),
            )
            notices = ["These points have a project of their own."]
            notices += [
                f"Taken over: {kept}." if kept else "",
                f"Left with '{left.state.name}': {stayed}." if stayed else "",
            ]
        project = self.library.create(State(self._name_for(choices), choices))
        if is_waiting and old.points:
            left.undo()
            left.update(lambda state: replace(state, future=()))
        elif is_waiting:
            left.update(lambda state: replace(state, choices=_with_boundary(state.choices, None)))
        self._leave_for(project, " ".join(filter(None, notices)))

    def _leave_for(self, project: Project, notice: str) -> None:
        """A file that could not be read, and on which nothing was done, is not worth a place in the list."""
        left = self.project
        is_unreadable = (error := self.shown.attempt.error) and not error.question
        if is_unreadable and not (left.state.history or left.state.fitted) and left is not project:
            with suppress(InputError):
                self.library.delete(left.id)
        self.show(project, notice)


def _with_family(choices: Choices, name: str) -> dict[str, Any]:
    """What a change of family puts back: any transform, and a column of effort that the new one has no use for."""
    old, new = (VALUE_FAMILIES.get(each) for each in (choices.family, name))
    keeps_effort = new and new.exposure == (old.exposure if old else "effort")
    return {
        "transform": choices.transform if name == GAUSSIAN else SUGGESTED,
        "effort": choices.effort if keeps_effort else SUGGESTED,
        "trials": choices.trials if new and new.exposure == "trials" else None,
    }


def _with_boundary(choices: Choices, file: File | None) -> Choices:
    region = FROM_FILE if file else None if choices.region == FROM_FILE else choices.region
    return replace(without(choices, *OF_THE_BOUNDARY), boundary=file, region=region)


def _with_files(choices: Choices, role: str, gone: File, *new: File) -> Choices:
    """A layer takes the place of one of its name. Rounds of measurements may well share a name."""
    kept = [each for each in getattr(choices, role) if (each.name != gone.name if role == "layers" else each != gone)]
    return choices.with_one(role, (*kept, *new))
