"""The Data tab's choices for a file in which only some rows were placed with preference."""

from psdash.components.stores.store import Store
from psdash.components.theme import row
from psdash.components.widgets.choices import Choice
from psdash.core.data.reading.mixed import is_yes_or_no, label_columns


class MixedForm:
    def __init__(self, store: Store) -> None:
        self.store, self.applies = store, False
        self.designed = Choice(
            store,
            "designed",
            "Rows placed by design",
            "Extra measurements of the same field, at random or planned places. Their values count, but where they "
            "lie is no evidence of preference.",
        )
        self.surveys = Choice(
            store,
            "surveys",
            "Survey column",
            "For surveys of different fields, such as two years. The others are taken as not preferential, and help "
            "only to estimate tau2, sigma2 and phi.",
        )
        self.preferential = Choice(store, "preferential", "Survey to map", "The one that may be preferential.")
        self.catchability = Choice(
            store,
            "catchability",
            "Sources that differ",
            "The column that says whose each row is, where some find more than others: boats beside a research "
            "vessel, or two laboratories. Maps are of what the designed rows' source, or else the commonest, would "
            "find.",
        )
        self.rows = [
            row(self.surveys.widget, self.preferential.widget),
            row(self.designed.widget, self.catchability.widget),
        ]

    def refresh(self) -> None:
        store = self.store
        columns = label_columns(store.data.attempt.table.frame) if store.data.attempt.table else {}
        self.applies = bool(
            columns or store.data.choices.designed or store.data.choices.surveys or store.data.choices.catchability
        )
        rules = [
            rule
            for name, labels in columns.items()
            for rule in ([name] if is_yes_or_no(labels) else [f"{name}={label}" for label in labels])
        ]
        labels = columns.get(store.data.choices.surveys or "", [])
        for choice, unset, options in (
            (self.designed, "None", rules),
            (self.surveys, "None: one survey", list(columns)),
            (self.catchability, "None", list(columns)),
            (self.preferential, "The first", labels),
        ):
            value = getattr(store.data.choices, choice.option)
            choice.show({unset: None} | {each: each for each in [*options, value] if each}, value, bool(options))
