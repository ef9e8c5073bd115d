"""Files in which only some rows were placed with preference: rows placed by design, and several surveys."""

import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.reading.columns import attribute_names, require_column
from psdash.core.data.reading.labels import labels_of
from psdash.core.errors import InputError, counted, quoted, require_known, rows_named
from psdash.core.findings import Finding

YES = ("true", "yes", "y", "1")
NO = ("false", "no", "n", "0", "")
MOST_LABELS = 8


def label_columns(frame: pd.DataFrame) -> dict[str, list[str]]:
    """The columns with few enough distinct cells to sort rows into groups, each with its labels."""
    few = (name for name in attribute_names(frame) if frame[name].head(200).astype(str).nunique() <= MOST_LABELS)
    found = {name: list(labels_of(frame[name].drop_duplicates()).unique()) for name in few if _is_plain(frame[name])}
    return {name: labels for name, labels in found.items() if 2 <= len(labels) <= MOST_LABELS}


def _is_plain(column: pd.Series) -> bool:
    """JSON and Parquet cells can be lists."""
    return column.dtype != object or all(map(pd.api.types.is_scalar, column))


def is_yes_or_no(labels: list[str]) -> bool:
    return all(label.lower() in YES + NO for label in labels)


def marking_columns(frame: pd.DataFrame, designed: str | None, surveys: str | None) -> list[str]:
    """The names of the columns that `designed` and `surveys` refer to."""
    named = {"designed": designed and column_and_label(frame, str(designed))[0], "surveys": surveys}
    for option, name in named.items():
        if name is not None:
            require_column(frame, str(name), option)
    return [str(name) for name in named.values() if name is not None]


def row_marks(frame: pd.DataFrame, designed: str | None, surveys: str | None) -> dict[str, Array]:
    """The columns `designed` and `survey`, where they are asked for."""
    marks = {}
    if designed is not None:
        marks["designed"] = _designed_rows(frame, str(designed))
    if surveys is not None:
        marks["survey"] = labels_of(frame[str(surveys)]).to_numpy(object)
    return marks


def column_and_label(frame: pd.DataFrame, rule: str) -> list[str]:
    """The column, the equals sign and the label, of which the last two may be empty."""
    return [rule, "", ""] if rule in attribute_names(frame) else [part.strip() for part in rule.partition("=")]


def _designed_rows(frame: pd.DataFrame, rule: str) -> Array:
    name, equals, label = column_and_label(frame, rule)
    labels = labels_of(frame[name])
    if equals:
        require_known(f"'{name}' of", label, list(labels.unique()), "designed")
        return (labels == label).to_numpy(bool)
    unclear = labels[~labels.str.lower().isin(YES + NO)]
    if len(unclear):
        raise InputError(
            f"Column '{name}' should say yes or no, but has {quoted(unclear.str[:30].unique(), most=3)} in "
            f"{rows_named(unclear.index)}. Name the label that marks the designed rows, as in "
            f"'{name}={unclear.iloc[-1][:30]}'.",
            "designed",
        )
    return labels.str.lower().isin(YES).to_numpy(bool)


def split_surveys(
    rows: pd.DataFrame, preferential: object, notes: list[Finding]
) -> tuple[pd.DataFrame, str | None, dict[str, pd.DataFrame]]:
    """The rows of the survey to map, its label, and the other surveys by theirs."""
    if "survey" not in rows:
        if preferential is not None:
            raise InputError("preferential names one of several surveys. Give their column as surveys.", "surveys")
        return rows, None, {}
    unlabelled = rows.index[(rows["survey"] == "").to_numpy()]
    if len(unlabelled):
        raise InputError(f"The survey column is empty in {rows_named(unlabelled)}. Give every row a survey.", "surveys")
    groups = {str(label): group.drop(columns="survey") for label, group in rows.groupby("survey", sort=False)}
    label = next(iter(groups)) if preferential is None else str(preferential)
    require_known("survey", label, groups, "preferential")
    mapped = groups.pop(label)
    if groups:
        first = ", the first in the file," if preferential is None else ""
        others = ", ".join(f"'{name}' ({counted(len(group), 'row')})" for name, group in groups.items())
        text = (
            f"Survey '{label}'{first} is the one that is tested and mapped. Taken as not preferential, with a field "
            f"and a mean of its own but the same covariance parameters: {others}."
        )
        notes.append(Finding.note(text, "preferential"))
    return mapped, label, {name: group[["x", "y", "value"]].reset_index(drop=True) for name, group in groups.items()}


def note_designed(rows: pd.DataFrame, notes: list[Finding]) -> None:
    if "designed" in rows:
        count = counted(int(rows["designed"].sum()), "row")
        text = f"Placed by design: {count} of {len(rows):,}. Their values are used, but their places are no evidence."
        notes.append(Finding.note(text, "designed"))
