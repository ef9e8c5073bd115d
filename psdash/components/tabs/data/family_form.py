"""The Data tab's choice of how the values scatter, and of the column that says how hard they were looked for."""

from psdash.components.stores.store import Store
from psdash.components.theme import button, reveal, row
from psdash.components.widgets.choices import Choice
from psdash.core.data.families import BINOMIAL, EFFORT, VALUE_FAMILIES
from psdash.core.data.reading.columns import attribute_names
from psdash.core.data.reading.families.choice import NO_EXPOSURE
from psdash.core.data.scales.table import SUGGESTED
from psdash.core.simulation.example import example_survey
from psdash.projects.state import Choices

LABELS = {name: f"{each.label[0].upper()}{each.label[1:]}: {each.suits}" for name, each in VALUE_FAMILIES.items()}


class FamilyForm:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.family = Choice(
            store,
            "family",
            "Family",
            "How the values scatter about the field. Counts, shares and catches have families of their own, which "
            "take zeros as they are and need no transform.",
        )
        self.effort = Choice(
            store,
            "effort",
            "Effort or trials",
            "The column of how much was searched, such as hours or the area swept; or of how many were examined. Maps "
            "are then per unit of it.",
            self._as_effort_or_trials,
        )
        self._choices = row(self.family.widget, self.effort.widget)
        self._example = button("Open the example of catches", self._open_catches, 230)
        self.rows = [self._choices, self._example]

    def refresh(self) -> None:
        data = self.store.data
        survey, choices, table = data.survey, data.choices, data.attempt.table
        reveal(self._choices, choices.points is not None)
        reveal(self._example, choices.points is None and choices.given is None)
        in_use, is_suggested = (
            VALUE_FAMILIES.get(survey.family if survey else choices.family),
            choices.family == SUGGESTED,
        )
        suggested = f"{LABELS[survey.family].split(':')[0]} (suggested)" if survey and is_suggested else "Suggested"
        self.family.show({suggested: SUGGESTED} | {label: name for name, label in LABELS.items()}, choices.family)
        exposure = choices.trials or choices.effort
        found = survey.columns.get(EFFORT, "None") if survey and exposure == SUGGESTED else None
        taken = [survey.columns[name] for name in ("x", "y", "value")] if survey else []
        columns = {name: name for name in (attribute_names(table.frame) if table else ()) if name not in taken}
        options = {f"{found} (suggested)" if found else "Suggested": SUGGESTED, "None": NO_EXPOSURE} | columns
        self.effort.show(options, exposure, enabled=is_suggested or not in_use or in_use.exposure is not None)

    def _as_effort_or_trials(self, picked: str) -> dict[str, str | None]:
        """A column that is chosen for the binomial holds trials."""
        data = self.store.data
        if BINOMIAL in (data.choices.family, data.survey and data.survey.family) and picked not in (
            SUGGESTED,
            NO_EXPOSURE,
        ):
            return {"trials": picked, "effort": SUGGESTED}
        return {"effort": picked, "trials": None}

    def _open_catches(self) -> None:
        survey, data = example_survey("catches"), self.store.data
        data.open(data.library.starting_from(survey.name, Choices.of_survey(survey)).id)
