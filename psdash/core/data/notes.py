"""What was guessed, dropped or changed while reading."""

import re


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


def without_code(text: str) -> str:
    """A message without the Python that it suggests, for a page that has a control for it.

    >>> without_code('Choose one, as in where={"year": 2017}. Or keep the latest (repeats="latest").')
    'Choose one. Or keep the latest.'
    """
    return re.sub(r', as in where=\{.*?\}(?=[.;])(; on the command line.*(?=\.$))?| \(\w+=(".*?")?\)', "", text)


def from_file(name: str, note: str, option: str) -> Note:
    """A note on a further file, which stays a warning if it was one."""
    start = WARNING if note.startswith(WARNING) else ""
    return Note(f"{start}In {name}: {note.removeprefix(WARNING)}", option)
