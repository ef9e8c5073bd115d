"""The many ways to write a keyword of `read_survey`, brought to the one form that the reader and a project use."""

from typing import Any

from psdash.core.data.reading.families.choice import NO_EXPOSURE
from psdash.core.data.reading.long_tables.opening import OpenSlice
from psdash.core.data.reading.long_tables.where import plain_where
from psdash.core.data.reading.options import EVERY_COLUMN, OPTIONS, ReadOptions
from psdash.core.data.reading.results.missing import missing_codes
from psdash.core.data.reading.results.units import checked_units
from psdash.core.data.site_choice import checked_answer
from psdash.core.errors import InputError, require_known


def read_options(given: dict[str, Any]) -> ReadOptions:
    for name in given:
        require_known("option", name, OPTIONS)
    plain = {name: _PLAIN_FORMS[name](each) if name in _PLAIN_FORMS else each for name, each in given.items()}
    return ReadOptions(**plain).checked()


def _columns(pool: Any) -> tuple[str, ...]:
    if pool is None or isinstance(pool, bool):
        return (EVERY_COLUMN,) if pool else ()
    if not isinstance(pool, str | list | tuple | set):
        raise InputError(f"pool cannot be {pool!r}. Give the name of a column, or a list of them.", "pool")
    return (pool,) if isinstance(pool, str) else tuple(map(str, pool))


def _names(given: Any) -> Any:
    return tuple(given) if hasattr(given, "__iter__") and not isinstance(given, str) else given or ()


_PLAIN_FORMS: dict[str, Any] = {
    "where": lambda where: where if isinstance(where, OpenSlice) else plain_where(where),
    "pool": _columns,
    "missing": lambda missing: None if missing is None else "; ".join(missing_codes(missing) or ["none"]),
    "units": checked_units,
    "sites_chosen": checked_answer,
    "transform": lambda name: name or "none",
    "effort": lambda column: NO_EXPOSURE if column is None else column,
    "covariates": _names,
    "sampling": _names,
}
