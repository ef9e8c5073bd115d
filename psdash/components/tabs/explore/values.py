"""The Explore tab's advice on the values, with the buttons that follow it."""

from functools import partial

import pandas as pd
import panel as pn

from psdash.components.stores.store import Store
from psdash.components.tabs.explore.text import hint
from psdash.components.theme import button, text_pane
from psdash.core.analysis.explore.distribution import Distribution
from psdash.core.errors import counted

MOST_NAMED = 4


class ValueAdvice(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.text = store, text_pane()
        self.buttons = pn.Row(sizing_mode="stretch_width", styles={"flex-wrap": "wrap", "gap": "0 8px"})

    def show(self, found: Distribution) -> None:
        store, outliers = self.store, found.outliers
        actions = []
        if store.data.survey and found.transform != (store.data.survey.transform or "none"):
            label = "Use no transform" if found.transform == "none" else f"Use the {found.transform} transform"
            actions.append((label, partial(store.data.choose, transform=found.transform)))
        for position, row in enumerate(outliers.head(MOST_NAMED).itertuples()):
            label = f"Leave out {row.value:g} ({row.sds:+.1f} sd)"
            actions.append((label, partial(self._leave_out, outliers.iloc[[position]])))
        if len(outliers) > 1:
            actions.append((f"Leave out all {len(outliers):,}", partial(self._leave_out, outliers)))
        notes = store.data.survey.findings if store.data.survey else []
        gone = [str(note) for note in notes if note.option == "left_out"]
        if gone and store.data.choices.left_out:
            actions.append(
                (
                    f"Put back {counted(len(store.data.choices.left_out), 'value')}",
                    partial(store.data.choose, left_out=()),
                )
            )
        self.text.object = hint(found.advice, *gone)
        self.buttons.objects = [button(label, action, width=30 + 7 * len(label)) for label, action in actions]

    def _leave_out(self, rows: pd.DataFrame) -> None:
        data = self.store.data
        if data.survey:
            data.step(partial(data.editor.leave_out, data.survey, rows.index.tolist()))

    def __panel__(self) -> pn.Column:
        return pn.Column(self.text, self.buttons, sizing_mode="stretch_width")
