"""Whether Vecchia's approximation gives each place enough sites. It needs many where noise outweighs the field."""

import numpy as np

from psdash.core.analysis.validation.left_out import measured_sites
from psdash.core.data.geometry.patches import patches
from psdash.core.findings import Finding
from psdash.core.posterior.checks import checked
from psdash.core.posterior.component import Component
from psdash.core.posterior.fit import Fit
from psdash.core.settings.algebra import MOST_NEIGHBOURS

NEIGHBOURS = "neighbours"
PLACES, SITES_AROUND = 24, 1000
# The map then differs from the dense one by a quarter of its sd.
MOST_WIDENING = 0.03


def neighbour_check(fit: Fit, rng: np.random.Generator) -> Finding:
    """Compares the sparse sd at a few sites with that of dense kriging from very many of the nearest."""
    first = fit.posterior.under(fit.model).components[0]
    sites, neighbours = measured_sites(fit, first.covariates), first.solver.neighbours
    sparse = Component.given_values(sites, first.model, first.theta, solver=first.solver)
    count = len(sites.means)
    kernel = first.model.field_kernel(first.theta)
    steps = [kernel.phi / reach * sites.axes[axis] for axis, reach in first.kernel.axis_ranges.items()]
    stretched = np.column_stack([sites.places @ kernel.anisotropy.metric, *steps])
    around = patches(stretched, min(PLACES, count), min(SITES_AROUND, count), rng)
    places = sites.locations[around[:, 0]]
    dense = [
        Component.given_values(sites.part(near), first.model, first.theta).variances(place)[0]
        for near, place in zip(around, places.in_parts(1), strict=True)
    ]
    # With no nugget both are nil at a site, and the nearest few sites say all that there is to say.
    floor = 1e-6 * first.variance
    widening = max(float(np.mean(np.sqrt((sparse.variances(places) + floor) / (np.array(dense) + floor)))) - 1, 0)
    more = min(3 * neighbours, MOST_NEIGHBOURS)
    way_out = f"Set neighbours to {more}." if more > neighbours else "Fit a part of the region, densely."
    return checked(
        NEIGHBOURS,
        widening <= MOST_WIDENING,
        f"With {neighbours} neighbours, the map's sd is about {widening:.0%} larger than with dense algebra.",
        f"So the map is noisier than it need be. {way_out}",
    )
