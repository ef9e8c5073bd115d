"""What was guessed, dropped or changed while reading."""


class Note(str):
    """A sentence for the user. `option` is the `read_survey` argument that changes what it describes."""

    option: str | None

    def __new__(cls, text: str, option: str | None = None) -> "Note":
        note = super().__new__(cls, text)
        note.option = option
        return note


WARNING = "Warning: "


def warning(text: str, option: str | None = None) -> Note:
    """A note on something that can make the results wrong."""
    return Note(WARNING + text, option)
