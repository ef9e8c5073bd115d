"""Whether values bear out that a column is their effort: twice the effort should find about twice as much."""

import re

import numpy as np

from psdash.core.arrays import Array

LOGGED = re.compile(r"(?i)(^|[\W_])(log(10|2)?|ln)($|[\W_])|^(log|ln)(?=eff|hour|area|exp|dur|pop)|offset")
MOST_ROWS, NEWTON_STEPS = 20_000, 12
# Dividing by an effort that varies less than this share changes the units, and little else.
NEARLY_CONSTANT = 0.01
# In standard errors. Whole numbers are seldom rates, so it takes more to show that they are.
SURE_OF_AMOUNTS, SURE_OF_COUNTS = 1, 3


def why_no_effort(name: str, efforts: Array, values: Array) -> str | None:
    """Why a column that is named like an effort is not taken as one, or None if it is."""
    if LOGGED.search(name):
        return "it is a logarithm"
    rows = np.flatnonzero((efforts > 0) & np.isfinite(values))
    rows = rows[:: 1 + len(rows) // MOST_ROWS]
    if not (values[rows] > 0).any() or values[rows].min() < 0 or np.log(efforts[rows]).std() < NEARLY_CONSTANT:
        return None
    power, error = _power(np.log(efforts[rows]), values[rows])
    if power - 3 * error > 3:
        return "the values rise far faster than it, as they would with a logarithm"
    sure = SURE_OF_AMOUNTS if (values[rows] % 1).any() else SURE_OF_COUNTS
    if power < 0.5 and 1 - power > sure * error:
        return "the values do not rise with it, so they may be rates already"
    return None


def _power(logs: Array, values: Array) -> tuple[float, float]:
    """The b of E[value] = a effort^b by quasi-Poisson regression, with its sandwich standard error."""
    power, spread = 0.0, logs.std()
    for _ in range(NEWTON_STEPS):
        means = np.exp(power * (logs - logs.mean()))
        means *= values.sum() / means.sum()
        centred = logs - np.average(logs, weights=means)
        scores, information = centred * (values - means), means @ centred**2
        power += np.clip(scores.sum() / information, -0.5 / spread, 0.5 / spread)
    # The sandwich is too small where a few rows hold most of the catch, so the Pearson error is a floor.
    pearson = np.sqrt(np.mean((values - means) ** 2 / means) / information)
    return float(power), float(max(np.linalg.norm(scores) / information, pearson))
