"""What a user may say about a file, and what a reader finds out about it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from psdash.core.errors import InputError, quoted, require_known, rows_named
from psdash.core.findings import Finding

PREVIEW_ROWS, PREVIEW_WIDTH = 8, 160


class FileOptions(NamedTuple):
    """What a user may say about a file, as `read_survey` takes it. None asks for a guess."""

    layer: str | None = None
    encoding: str | None = None
    separator: str | None = None
    header: int | None = None


@dataclass
class ReadState:
    """Filled in as one file is read, so that even a refusal can show how far it got.

    `role` is "points", "boundary" or "limits". `found` has the options that applied, as they were settled.
    `wanted_column` picks among layers that would all do. By column, `units` are those that a row of units gives, and
    `unsaved_formulas` the rows whose formulas have no value. `short_names` has the name that stands for a longer one.
    """

    role: str
    options: FileOptions = field(default_factory=FileOptions)
    notes: list[Finding] = field(default_factory=list)
    found: dict[str, str | int] = field(default_factory=dict)
    layers: list[str] = field(default_factory=list)
    first_rows: dict[int, str] = field(default_factory=dict)
    wanted_column: str | None = None
    columns: list[str] = field(default_factory=list)  # a table's, with the empty ones that are dropped
    units: dict[str, str] = field(default_factory=dict)
    hidden_rows: list[int] = field(default_factory=list)
    unsaved_formulas: dict[str, list[int]] = field(default_factory=dict)
    short_names: dict[str, str] = field(default_factory=dict)

    def option(self, name: str) -> str:
        """The `read_survey` argument that a note or a refusal points to."""
        return name if self.role == "points" else "boundary_layer" if name == "layer" else "boundary"

    def note(self, text: str, option: str = "points") -> None:
        self.notes.append(Finding.note(text, self.option(option)))

    def show(self, rows: Sequence[tuple[int, str]]) -> None:
        self.first_rows = {number: text[:PREVIEW_WIDTH] for number, text in rows[:PREVIEW_ROWS]}

    def require_saved_values(self, name: str, option: str) -> None:
        if rows := self.unsaved_formulas.get(name):
            raise InputError(
                f"Column '{name}' holds formulas with no saved values ({rows_named(rows)}). Open the workbook in a "
                "spreadsheet program and save it, which works them out.",
                option,
            )

    def having_the_column(self, layers: Sequence[str], columns_of: Callable[[str], Collection[str]]) -> list[str]:
        """The layers that have the column that was asked for, if any does."""
        if self.wanted_column is None or len(layers) < 2:
            return list(layers)
        wanted = str(self.wanted_column).casefold()
        return [layer for layer in layers if wanted in map(str.casefold, columns_of(layer))] or list(layers)

    def choose_layer(self, file_name: str, layers: Sequence[str], suitable: Sequence[str], kind: str = "layer") -> str:
        """The one asked for, or else the only suitable one."""
        self.layers, chosen, option = list(layers), self.options.layer, self.option("layer")
        if chosen is not None:
            require_known(kind, chosen, layers, option)
        elif len(candidates := suitable or layers) == 1:
            chosen = candidates[0]
            if len(layers) > 1:
                others = quoted((name for name in layers if name != chosen), most=5)
                self.note(f"{kind.capitalize()} '{chosen}' of '{file_name}' was read, and not {others}.", "layer")
        elif candidates:
            message = f"'{file_name}' has several {kind}s that could be meant: {quoted(candidates)}. Choose the {kind}."
            raise InputError(message, option)
        else:
            raise InputError(f"'{file_name}' has no {kind} with data. Export it again from its source.", self.role)
        self.found["layer"] = chosen
        return chosen
