"""The mean in each polygon of a layer."""

from typing import Any

import pandas as pd

from psdash.core.analysis.answers.areas import averages, read_zones
from psdash.core.posterior.fit import Fit, require_fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar
from psdash.core.posterior.quantities import Value


def zone_means(fit: Fit, zones: Any, *, noise: bool = True, progress: ShowProgress = None) -> pd.DataFrame:
    """The mean in each polygon of a file or a GeoDataFrame, on the measured scale.

    Each row has the zone's own columns; its `estimate`, `sd`, `lower` and `upper`, from joint draws of the field; and
    its number of `sites`. Only the part in the region counts: `area` is its size on the ground in the survey's units,
    and `share_in_region` its share of the zone. A zone outside the region has no mean. `noise` is as for
    `Fit.areal_mean`.
    """
    found = read_zones(zones, require_fit(fit).survey)
    with progress_bar("Zones", progress) as report:
        means = averages(fit, found.rules(fit), Value(fit.measured_scale, noise), report)
    return found.table(means.set_axis(found.inside.index))
