"""Controls whose values a project keeps: those of the Answers, Design and Report tabs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Generic, TypeVar

from psdash.components.stores.data import DataStore
from psdash.components.stores.fits import FitStore
from psdash.jobs.job import Job
from psdash.projects.project import Project
from psdash.projects.state import State

Settings = TypeVar("Settings")


class KeptSettings(Generic[Settings]):
    """The settings in one `part` of a project's state, for the fit that is being looked at."""

    def __init__(self, data: DataStore, fits: FitStore, part: str, blank: Settings) -> None:
        self._data, self._fits, self._part, self._blank = data, fits, part, blank
        self._project: Project | None = None
        self._keys, self._is_showing = [""], False

    def follow(self, job: Job | None, key: str = "", units: str | None = None) -> "KeptSettings[Settings]":
        """Turns to a fit's project, or with None to the open one. `key` tells apart sets of settings within it.

        Before version 3, a key ended in the quantity's `units`.
        """
        self._project, own = self._fits.settings_home(job) if job else (self._data.project, "")
        self._keys = [" | ".join(filter(None, [own, each])) for each in (key, *[f"{key} ({units})"] * bool(units))]
        return self

    @property
    def value(self) -> Settings:
        return self._within(self._project.state) if self._project else self._blank

    def _within(self, state: State) -> Settings:
        kept = getattr(state, self._part)
        return next((kept[key] for key in self._keys if key in kept), self._blank)

    def change(self, changes: Callable[[Settings], Mapping[str, Any]]) -> None:
        """`changes` gets the newest settings, so that what another page has changed meanwhile is kept."""
        if self._project is None or self._is_showing:
            return

        def changed(state: Any) -> Any:
            old: Any = self._within(state)
            new = {self._keys[0]: replace(old, **changes(old))}
            return replace(state, **{self._part: getattr(state, self._part) | new})

        self._project.update(changed)
        self._data.library.keep_if_unsaved(self._project)
        self._data.announce_listing()

    def set(self, **changes: Any) -> None:
        self.change(lambda old: changes)

    def show(self, values: Mapping[Any, Any]) -> None:
        """Gives widgets their values, without those counting as the analyst's changes."""
        self._is_showing = True
        try:
            for widget, value in values.items():
                widget.value = value
        finally:
            self._is_showing = False
