"""Totals: the value times the area."""

from typing import Any

from psdash.core.analysis.answers.areas import FIGURES, by_zone, over_the_region, read_zones
from psdash.core.analysis.answers.total_units import total_units
from psdash.core.posterior.fit import Fit, require_fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar
from psdash.core.posterior.quantities import Value


def total(
    fit: Fit,
    zones: Any = None,
    *,
    per: float | str | None = None,
    depth: float | str | None = None,
    bulk_density: float | str | None = None,
    noise: bool = True,
    progress: ShowProgress = None,
) -> Any:
    """The value summed over the region, with its `estimate`, `sd`, `lower` and `upper`. `attrs["units"]` has its units.

    Values per area, such as kg/ha, give an amount (kg), and depths such as mm of rain give m³. If each value is an
    amount found on some ground, such as a catch, `per` is the size of that ground: "0.4 ha", or a number in the
    square of the survey's unit of length.

    A concentration gives a mass in kg. It needs the `depth` that it holds for: "30 cm", or a number of metres. One that
    is per mass, such as mg/kg or %, also needs the dry `bulk_density`: "1300 kg/m3", or a number of g/cm³. Any other
    total is the mean times the area.

    `zones` and `noise` are as for `area_above`.
    """
    survey = require_fit(fit).survey
    factor, units = total_units(survey, per, depth, bulk_density)
    quantity = Value(fit.measured_scale, noise)
    with progress_bar("Total", progress) as report:
        if zones is None:
            mean = over_the_region(fit, quantity, report).rename(survey.value_name)
            result = mean * survey.area * factor
        else:
            found = read_zones(zones, survey)
            means = by_zone(fit, found, quantity, report)
            areas = found.inside["area"].reindex(found.facts.index, fill_value=0.0)
            result = found.table(means[FIGURES].mul(areas * factor, axis=0).assign(area=areas))
    result.attrs = {"units": units}
    return result
