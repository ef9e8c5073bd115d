"""Whether a prior, and not the data, sets a parameter.

Each draw becomes its normal score z under the prior, in which the prior is N(0, 1) whatever its family. For a Gaussian
likelihood var(z) is then the prior's share of the posterior precision, and the prior has pulled the estimate
|mean(z)| sd(z) / (1 - var(z)) posterior sds towards its own centre. That is unstable where the data say little, so
the divisor stops at a half.
"""

import numpy as np
from scipy.special import ndtri_exp

from psdash.core.arrays import Array
from psdash.core.errors import listing
from psdash.core.findings import Finding
from psdash.core.model.priors import Prior
from psdash.core.posterior.checks import checked
from psdash.core.posterior.fit import Fit

PRIORS = "priors"
MOST_SHARE, MOST_PULL = 0.8, 2.0
# These set the size of the correction. The data often say little of the others, at small cost to the map.
MUST_BE_LEARNT = ("mu", "beta")


def prior_check(fit: Fit) -> Finding:
    scores = {
        name: _normal_scores(draws.ravel(), fit.priors[name]) for name, draws in fit.draws.items() if name in fit.priors
    }
    if not scores:  # only the anisotropy was sampled
        return checked(PRIORS, True, "")
    pulls = {name: abs(z.mean()) * z.std() / max(1 - z.var(), 0.5) for name, z in scores.items()}
    shares = {name: min(z.var(), 1) for name, z in scores.items() if name in MUST_BE_LEARNT}
    pulled = max(pulls, key=lambda name: pulls[name])
    finding = f"No prior moves its parameter by more than about {pulls[pulled]:.1f} posterior sd ({pulled})."
    if pulls[pulled] > MOST_PULL:
        finding = (
            f"The prior on {pulled} pulls it about {pulls[pulled]:.1f} posterior sd or more from where the data put it."
        )
    unlearnt = [name for name, share in shares.items() if share > MOST_SHARE]
    if unlearnt and pulls[pulled] <= MOST_PULL:
        finding = f"The data hardly narrow the prior on {listing(unlearnt)}."
    remedy = (
        "So the result rests on that prior. Fit again with a wider one, or with 'laplace', which has none, and compare."
    )
    return checked(PRIORS, pulls[pulled] <= MOST_PULL and not unlearnt, finding, remedy)


def _normal_scores(draws: Array, prior: Prior) -> Array:
    distribution = prior.distribution()
    below, above = distribution.logcdf(draws), distribution.logsf(draws)
    return np.where(below < above, 1, -1) * ndtri_exp(np.maximum(np.minimum(below, above), -1e6))
