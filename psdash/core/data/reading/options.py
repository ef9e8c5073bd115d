"""Every option of `read_survey`, declared once.

A declaration gives the keyword, the flag, the project's field, the recipe's entry and the reference pages. With a
`label`, it also gives a control in the Data tab. A project's file leaves out what is at its default, so a change of
default needs an upgrade in `projects/encoding.py`.
"""

from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

from psdash.core.data.families import VALUE_FAMILIES
from psdash.core.data.files import File
from psdash.core.data.reading.numbers import DECIMAL_MARKS
from psdash.core.data.reading.read_state import FileOptions
from psdash.core.data.scales.table import NAMES, SUGGESTED
from psdash.core.data.site_choice import ANSWERS, UNKNOWN
from psdash.core.errors import require_known
from psdash.core.findings import Finding

DAY_FIRST, MONTH_FIRST = "day-first", "month-first"
DATE_ORDERS = {DAY_FIRST: "Day first: 03/04 is 3 April", MONTH_FIRST: "Month first: 03/04 is 4 March"}
KEEP, DROP, CENSORED = "keep", "drop", "censored"
EVERY_COLUMN = "*"
KEEP_OR_DROP = {KEEP: "Use them", DROP: "Leave them out"}
AS_MEASURED_OR_NOT = {KEEP: "Take them as measured", "limit": "Take them as below a limit", DROP: KEEP_OR_DROP[DROP]}
COLUMN, FILE, NAMES_OF = {"metavar": "COLUMN"}, {"metavar": "FILE"}, {"metavar": "NAME", "nargs": "+"}
# The Data tab's sections.
THE_FILE, ROWS, COLUMNS, KIND, NUMBERS = "The file", "Rows", "Columns", "Kind of values", "Numbers"
SYSTEM, REGION, COVARIATES, MIXED = "Coordinate system", "Region", "Covariates", "Mixed surveys"


class Option(NamedTuple):
    """`words` name it in a sentence. `choices` are its values with their labels, and `flag` has keywords for argparse.

    A control with a `label` shows if it `is_usual`, and otherwise only once the data raise the matter. `unlisted`
    choices are taken but not offered.
    """

    section: str
    words: str
    doc: str
    choices: Mapping[str, str] = {}
    label: str = ""
    is_usual: bool = False
    flag: Mapping[str, Any] = {}
    unlisted: tuple[str, ...] = ()


def option(default: Any, *described: Any, **more: Any) -> Any:
    declared = {"option": Option(*described, **more)}
    return (
        field(default_factory=dict, metadata=declared) if default == {} else field(default=default, metadata=declared)
    )


@dataclass(frozen=True)
class ReadOptions:
    """How to read a survey. The types are those that a project stores, and `read_survey` takes more."""

    layer: str | None = option(
        None, THE_FILE, "the sheet or layer", "The sheet of a workbook, or the layer of a GeoPackage or an archive."
    )
    encoding: str | None = option(None, THE_FILE, "the encoding", 'Such as "cp1250". Detected if not given.')
    separator: str | None = option(
        None, THE_FILE, "the separator", '"comma", "semicolon", "tab", "bar" or "space". Detected if not given.'
    )
    header: int | None = option(
        None,
        THE_FILE,
        "the row of names",
        "The number of the row of names, from 1, or 0 for none. Detected if not given.",
        flag={"type": int, "metavar": "ROW"},
    )
    x: str | None = option(None, COLUMNS, "the x column", "Easting or longitude. Detected if not given.", flag=COLUMN)
    y: str | None = option(None, COLUMNS, "the y column", "Northing or latitude. Detected if not given.", flag=COLUMN)
    value: str | None = option(None, COLUMNS, "the value", "The measurement. Detected if not given.", flag=COLUMN)
    where: dict[str, str | list[str] | None] = option(
        {},
        ROWS,
        "the choice of rows",
        'The rows to take from a long table, such as {"Parameter": "Lead", "Year": 2021}. Each column has a label, a '
        'list of labels, or a range: (2010, 2015) or "2010..2015", with both ends. Dates also take a year or a month.',
        flag={"metavar": "COLUMN=LABEL", "action": "append"},
    )
    repeats: str = option(
        KEEP,
        ROWS,
        "the rule for repeats",
        "What becomes of several rows at one site. Kept, they are repeated measurements, whose differences are noise.",
        {KEEP: "Keep them all", "mean": "Average them", "latest": "Keep the latest", "highest": "Keep the highest"},
        "Several rows at a site",
        is_usual=True,
    )
    dates: str | None = option(
        None,
        ROWS,
        "the order in dates",
        "For dates such as 03/04/2021, where the others do not settle it.",
        DATE_ORDERS,
        "Order in dates",
    )
    hidden_rows: str | None = option(
        None,
        ROWS,
        "the rule for hidden rows",
        "Rows that are hidden or filtered out in a sheet.",
        KEEP_OR_DROP,
        "Hidden rows",
    )
    decimal: str | None = option(None, NUMBERS, "the decimal mark", '"point" or "comma". Detected if not given.')
    missing: str | None = option(
        None,
        NUMBERS,
        "the codes for missing",
        'Numbers or words that mean no value, as a list or between semicolons. They replace the "usual" codes, such '
        'as -999, unless that word is among them. "none" keeps every number.',
        label="Codes for missing",
        is_usual=True,
        flag={"metavar": "CODES"},
    )
    units: str | None = option(
        None,
        NUMBERS,
        "the units",
        'Those of the values, such as "mg/kg". Detected if not given. Values that the file gives in other units are '
        'converted. "none" takes the numbers as they stand.',
    )
    below_limit: str = option(
        CENSORED,
        NUMBERS,
        "the rule for non-detects",
        'What a value such as "<0.5" counts as. Censored, it lies anywhere below its limit, and ">100" anywhere above.',
        {
            CENSORED: "Censored: anywhere below",
            "half": "Half the limit",
            "limit": "The limit",
            "zero": "Zero",
            DROP: "Missing",
            SUGGESTED: "Censored where it can be, or else half",
        },
        "A value such as <0.5",
        is_usual=True,
    )
    family: str = option(
        SUGGESTED,
        KIND,
        "the family",
        "How the values scatter: docs/families.md describes each. A transform that is given makes it Gaussian.",
        {name: name for name in (*VALUE_FAMILIES, SUGGESTED)},
    )
    effort: str = option(
        SUGGESTED,
        KIND,
        "the column of effort",
        'How much was searched, such as hours, or "none". The values are then per unit of it.',
        flag=COLUMN,
    )
    transform: str = option(
        SUGGESTED,
        COLUMNS,
        "the transform",
        'The scale on which the values are modelled. The simplest that suits them is suggested. None is "none".',
        {name: name for name in (*NAMES, SUGGESTED)},
    )
    sites_chosen: str = option(
        UNKNOWN,
        MIXED,
        "how the sites were chosen",
        f"How the sites were chosen, which `robust` weighs its models by: {', '.join(ANSWERS)}.",
        flag={"metavar": "HOW"},
    )
    designed: str | None = option(
        None,
        MIXED,
        "the rows placed by design",
        "Marks rows that were placed at random or by design, and measure the same field as the rest: a column of yes "
        'and no, or "column=label".',
        flag=COLUMN,
    )
    surveys: str | None = option(
        None,
        MIXED,
        "the survey column",
        "Says which survey each row belongs to. Each has its own field, and they share tau2, sigma2 and phi.",
        flag=COLUMN,
    )
    preferential: str | None = option(
        None,
        MIXED,
        "the survey to map",
        "The survey to test and map, which is otherwise the first. The others are not preferential.",
        flag={"metavar": "LABEL"},
    )
    catchability: str | None = option(
        None,
        MIXED,
        "the column of sources",
        'Says which source each row is from, where some find more than others. "column=label" names the source that '
        "the maps are for, which is otherwise that of the designed rows, or the commonest.",
        flag=COLUMN,
    )
    crs: str | None = option(
        None,
        SYSTEM,
        "the coordinate system",
        'That of the points, such as "EPSG:32629", or "local" for a plane with no known system. Detected if not given.',
    )
    boundary_layer: str | None = option(None, REGION, "the boundary's layer", "The boundary's sheet or layer.")
    boundary_crs: str | None = option(None, REGION, "the boundary's system", "The boundary's coordinate system.")
    outside: str | None = option(
        None,
        REGION,
        "the rule for outside sites",
        "Sites outside the boundary inform the field, and are no part of the pattern or the region. Just outside "
        'means within a tenth of its size. Only "keep" keeps a site at (0, 0) or far from the rest.',
        {KEEP: "Use them all", "near": "Use those just outside", DROP: "Leave them all out"},
        "Sites outside it",
        is_usual=True,
        unlisted=("extend-near", "extend-all"),  # as earlier projects and fits did, which grew the region to each
    )
    covariates: tuple[str, ...] = option(
        (),
        COVARIATES,
        "the covariates",
        "What explains the mean of the values: names of columns or of layers, each alone or inside log(), log1p(), "
        "sqrt() or category(). Text is a category.",
        flag=NAMES_OF,
    )
    trend: str | None = option(
        None, COVARIATES, "the trend", '"linear" or "quadratic": a polynomial in the coordinates, in the mean.'
    )
    sampling: tuple[str, ...] = option(
        (),
        COVARIATES,
        "the covariates of the sampling",
        "What explains where the sites are, named as for `covariates`. Each needs a layer.",
        flag=NAMES_OF,
    )
    layers: tuple[File, ...] = option(
        (),
        COVARIATES,
        "the layers",
        "The covariates all over the region, for maps: one or a list of GeoTIFFs, tables of points and polygons with "
        "attributes, or a dict of them by name. They also fill in what the points' table lacks.",
        flag=FILE | {"nargs": "+"},
    )
    no_sampling: File | None = option(
        None,
        COVARIATES,
        "the closed ground",
        "Ground that is mapped but where no site could be put: polygons, or a layer that is not zero there.",
        flag=FILE,
    )
    trials: str | None = option(
        None, KIND, "the column of trials", "How many were examined, for the binomial family.", flag=COLUMN
    )
    pool: tuple[str, ...] = option(
        (),
        ROWS,
        "the pooled columns",
        "A column, or a list of them, whose years, depths or other labels may be taken together although they differ. "
        f'"{EVERY_COLUMN}" stands for all but the analyte.',
        flag=COLUMN | {"action": "append"},
    )
    unclear_labels: str | None = option(
        None,
        ROWS,
        "the rule for unclear labels",
        "Rows whose label is nearly the one chosen in `where`, or whose analyte or date is missing.",
        KEEP_OR_DROP,
        "Rows with an unclear label",
    )
    absent: str | None = option(
        None,
        ROWS,
        "the rule for unlisted catches",
        "Hauls or plots that have no row for the chosen species.",
        {"zero": "Count them as zeros", DROP: KEEP_OR_DROP[DROP]},
        "Hauls with no row",
    )
    rejected: str | None = option(
        None,
        NUMBERS,
        "the rule for rejected results",
        "Results that the laboratory marked as rejected.",
        {DROP: KEEP_OR_DROP[DROP], KEEP: KEEP_OR_DROP[KEEP]},
        "Rejected results",
    )
    no_limit: str | None = option(
        None,
        NUMBERS,
        "the rule for non-detects with no limit",
        'Results such as "ND" whose limit is not given. The lowest limit, or else the lowest value, can stand for it.',
        {DROP: KEEP_OR_DROP[DROP], "lowest": "Take them as below the lowest"},
        "Non-detects with no limit",
    )
    negatives: str | None = option(
        None,
        NUMBERS,
        "the rule for negative values",
        'A few equal negative values among positive ones. Some laboratories write -0.5 for "<0.5".',
        AS_MEASURED_OR_NOT,
        "Negative values",
    )
    layer_repeats: str | None = option(
        None,
        COVARIATES,
        "the rule for a layer's repeats",
        "Which value to take where a layer of points has several at one place, as for several dates.",
        {"mean": "Take their mean", "first": "Take the first", "last": "Take the last"},
        "Several values in a layer",
    )
    pending_edits: str | None = option(
        None,
        THE_FILE,
        "the rule for pending edits",
        "For a GeoPackage that seems to be open in a GIS, and comes without the -wal file that has its latest edits.",
        {"ignore": "Use it as it is"},
        "Pending edits",
    )
    unknown_codes: str | None = option(
        None,
        NUMBERS,
        "the rule for unknown codes",
        "Results with a laboratory's code that is on none of psdash's lists. It may mark a non-detect.",
        AS_MEASURED_OR_NOT,
        "Results with an unknown code",
    )
    quantity: str | None = option(
        None,
        COLUMNS,
        "the name of the quantity",
        "What the values are called in headlines, titles and keys. By default it is the analyte or the column.",
        label="Call it",
        is_usual=True,
        flag={"metavar": "NAME"},
    )

    def checked(self) -> Self:
        for name, declared in OPTIONS.items():
            if declared.choices and (given := getattr(self, name)) not in (None, *declared.unlisted):
                require_known(
                    name if name in ("family", "transform") else f"rule for {name}", given, declared.choices, name
                )
        if self.decimal not in (None, *DECIMAL_MARKS.values()):
            require_known("decimal mark", self.decimal, DECIMAL_MARKS, "decimal")
        return self

    def with_one(self, name: str, value: Any) -> Self:
        return replace(self, **{name: value})

    @property
    def not_at_default(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in OPTIONS}
        return {name: each for name, each in own.items() if not _is_same(each, DEFAULTS[name])}

    @property
    def of_the_file(self) -> FileOptions:
        return FileOptions(*(getattr(self, name) for name in FileOptions._fields))

    @property
    def decimal_mark(self) -> str | None:
        return self.decimal and DECIMAL_MARKS.get(self.decimal, self.decimal)


def default_of(declared: Field[Any]) -> Any:
    return declared.default_factory() if callable(declared.default_factory) else declared.default


def _is_same(value: Any, default: Any) -> bool:
    """A value may be a table, which has no single truth when it is compared."""
    return type(value) is type(default) and value == default


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(ReadOptions)}
DEFAULTS = {each.name: default_of(each) for each in fields(ReadOptions)}
# How each doubt was read before any was asked. Projects and fits from then go on being read so.
UNASKED: dict[str, Any] = {
    "pool": (EVERY_COLUMN,),
    "hidden_rows": KEEP,
    "missing": "usual",
    "unclear_labels": DROP,
    "absent": DROP,
    "rejected": KEEP,
    "no_limit": DROP,
    "negatives": KEEP,
    "unknown_codes": KEEP,
    "layer_repeats": "first",
    "pending_edits": "ignore",
}
EXTENDING = {None: "extend-near", "near": "extend-near", KEEP: "extend-all"}


def doubt(option: str, seen: str, likelier: str | None = None) -> Finding:
    """A doubt whose readings are an option's choices. The likelier is the first of them, unless it is named."""
    choices = OPTIONS[option].choices
    ordered = sorted(choices, key=lambda each: each != likelier)
    return Finding.doubt(option.replace("_", "-"), seen, option, {choices[each]: each for each in ordered})
