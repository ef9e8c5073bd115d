"""A model and a solver as plain data for a file, and back."""

from dataclasses import asdict
from typing import Any

from psdash.core.errors import InputError
from psdash.core.model.axes import AXES
from psdash.core.model.covariance import Covariance
from psdash.core.model.kernels.anisotropy import Anisotropy
from psdash.core.model.kernels.table import CORRELATION_FUNCTIONS
from psdash.core.model.model import Model
from psdash.core.model.responses.table import RESPONSES
from psdash.core.model.sampling.table import SAMPLING_MODELS
from psdash.core.solvers.solver import DENSE, Solver, VecchiaSolver
from psdash.core.solvers.vecchia.tiling import TILINGS


def model_as_data(model: Model) -> dict[str, Any]:
    covariance = model.covariance
    return {
        "response": _named(model.response),
        "family": _named(covariance.function),
        "held_anisotropy": covariance.held,
        "estimates_anisotropy": covariance.estimates_anisotropy,
        "sampling": _named(model.sampling),
        "axes": [_named(axis) for axis in model.axes],
    }


def model_from_data(data: dict[str, Any]) -> Model:
    held = data["held_anisotropy"] and Anisotropy(*data["held_anisotropy"])
    covariance = Covariance(
        _built("covariance", data["family"], CORRELATION_FUNCTIONS), held, data["estimates_anisotropy"]
    )
    sampling = _built("sampling model", data["sampling"], SAMPLING_MODELS)
    axes = tuple(_built("further axis", axis, AXES) for axis in data.get("axes", ()))
    return Model(covariance, sampling, _built("response", data["response"], RESPONSES), axes)


def solver_as_data(solver: Solver) -> dict[str, Any]:
    return _named(solver)


def solver_from_data(data: dict[str, Any]) -> Solver:
    if data["name"] == DENSE.name:
        return DENSE
    if data["layout_version"] not in TILINGS:
        raise _unknown("layout of sparse algebra", f"version {data['layout_version']}")
    lengths = tuple((axis, length) for axis, length in data.get("axis_lengths", ()))
    return VecchiaSolver(data["neighbours"], Anisotropy(*data["anisotropy"]), data["layout_version"], lengths)


def _named(part: Any) -> dict[str, Any]:
    return {"name": part.name, **asdict(part)}


def _built(what: str, data: dict[str, Any], table: dict[str, Any]) -> Any:
    """A file only chooses among the table's rows. It can never name code to run."""
    options = dict(data)
    name = options.pop("name")
    if name not in table:
        raise _unknown(what, name)
    return table[name](**options)


def _unknown(what: str, name: str) -> InputError:
    return InputError(
        f"This fit uses a {what} that this psdash does not have ({str(name)[:40]!r}). Upgrade psdash, or first run the "
        "program that added it."
    )
