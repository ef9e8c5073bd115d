"""Ways of choosing sites on simulated ground, with every strength and scale drawn at random.

Each gives the pixels that it chose. Any that follows the values favours high ones, as the summaries turn values over.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from psdash.core.arrays import Array
from training.ground import Ground
from training.random_fields import log_uniform, standard

# From some pixels, what would be measured there. Asked twice, it gives the same values.
Measure = Callable[[Array], Array]


def independently(ground: Ground, count: int, measure: Measure, rng: np.random.Generator) -> Array:
    kind = rng.random()
    if kind < 0.26:
        return _drawn(_reachable(ground, 0.15, rng), count, rng)
    if kind < 0.3:
        return _drawn(_roads(ground, rng), count, rng)
    if kind < 0.36:
        return _transects(ground, np.ones(len(ground.field)), count, rng)
    if kind < 0.68:
        return _drawn(_convenience(ground, rng.uniform(0.4, 1.8), rng) * _reachable(ground, 0.2, rng), count, rng)
    if kind < 0.8:  # close groups, about places that were picked blind
        first = _first_round(ground, max(4, round(rng.uniform(0.1, 0.7) * count)), rng)
        centres = rng.choice(first, max(2, round(log_uniform(0.1, 1, rng) * len(first))), replace=False)
        return np.r_[first, _beside(ground, centres, count - len(first), log_uniform(0.012, 0.08, rng), rng)]
    if kind < 0.93:
        return _evenly(ground, np.ones(len(ground.field)), count, rng)
    return _evenly(ground, _zoned(ground.unrelated(log_uniform(0.02, 0.12, rng), rng), rng), count, rng)


def in_rounds(ground: Ground, count: int, measure: Measure, rng: np.random.Generator) -> Array:
    pixels = _first_round(ground, max(6, round(rng.uniform(0.18, 0.8) * count)), rng)
    reach, followed = log_uniform(0.1, 0.8, rng) / len(pixels) ** 0.5, log_uniform(0.07, 0.4, rng)
    # Either the best readings are followed up and no others, or any may be, and the higher the likelier.
    keenness = log_uniform(0.9, 3, rng) if rng.random() < 0.45 else None
    rounds = rng.choice([1, 2, 3, 6, 12] if keenness else [1, 1, 1, 1, 2, 3, 6])
    for later in np.array_split(np.arange(count - len(pixels)), rounds):
        if keenness:
            scores = keenness * (measure(pixels) - measure(pixels).mean()) / (measure(pixels).std() or 1)
            best = pixels[_drawn(np.exp(scores) if keenness < 2.3 else ndtr(scores), max(1, len(later)), rng)]
        else:
            best = _highest(pixels, measure, followed)
        pixels = np.r_[pixels, _beside(ground, best, len(later), reach, rng)]
    return pixels


def on_the_spot(ground: Ground, count: int, measure: Measure, rng: np.random.Generator) -> Array:
    belief, strength, kind = _belief(ground, 0.4, rng), log_uniform(0.4, 2.6, rng), rng.random()
    if kind < 0.5:
        weights = np.exp(strength * belief)
    elif kind < 0.75:
        weights = ndtr(1.5 * strength * (belief - rng.normal(0, 0.5)))
    elif kind < 0.9:  # some sites go anywhere
        targeted = np.exp(1.3 * strength * belief)
        weights = targeted / targeted.mean() + rng.uniform(0.1, 0.8)
    else:
        weights = np.where(belief > rng.uniform(-0.5, 1), np.exp(1 + strength), 1)
    if rng.random() < 0.4:
        weights = weights * _convenience(ground, rng.uniform(0.2, 1.1), rng)
    return _drawn(weights * _reachable(ground, 0.2, rng), count, rng)


def in_zones(ground: Ground, count: int, measure: Measure, rng: np.random.Generator) -> Array:
    belief = _belief(ground, 1, rng) + rng.uniform(0, 0.8) * ground.unrelated(log_uniform(0.02, 0.08, rng), rng)
    return _evenly(ground, _zoned(standard(belief), rng), count, rng)


def in_groups(ground: Ground, count: int, measure: Measure, rng: np.random.Generator) -> Array:
    belief, kind = _belief(ground, 0.6, rng), rng.random()
    weights = np.exp(log_uniform(0.5, 2, rng) * belief)
    if kind < 0.25:
        return _transects(ground, weights, count, rng)
    if kind < 0.5:
        return _drawn(weights * _roads(ground, rng), count, rng)
    first = max(4, round(rng.uniform(0.25, 0.75) * count))
    if kind < 0.78:  # a background, and groups about a few sources
        pixels, centres = _first_round(ground, first, rng), _drawn(weights**2, rng.integers(1, 9), rng)
    else:  # a first round by judgement, and a second beside its best
        pixels = _drawn(weights, first, rng)
        centres = _highest(pixels, measure, log_uniform(0.1, 0.4, rng))
    return np.r_[pixels, _beside(ground, centres, count - len(pixels), log_uniform(0.015, 0.08, rng), rng)]


def _highest(pixels: Array, measure: Measure, share: float) -> Array:
    return pixels[np.argsort(-measure(pixels))[: max(2, round(share * len(pixels)))]]


def _roads(ground: Ground, rng: np.random.Generator) -> Array:
    """Weights that keep to the level lines of an unrelated field."""
    distance = np.abs(ground.unrelated(log_uniform(0.03, 0.15, rng), rng, 4))
    return 1.0 * (distance <= np.quantile(distance, log_uniform(0.05, 0.3, rng)))


def _transects(ground: Ground, weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Straight lines of evenly spaced sites, all parallel or each its own way. The weights place their middles."""
    lines = max(3, round(count / log_uniform(4, 25, rng)))
    step, line = np.divmod(np.arange(count), lines)
    angles = rng.uniform(0, np.pi, lines if rng.random() < 0.6 else 1) * np.ones(lines)
    along = log_uniform(0.08, 0.7, rng) * ground.side * (step / step.max() - 0.5)
    offsets = along[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])[line]
    return ground.nearest(ground.pixels[_drawn(weights, lines, rng)][line] + offsets)


def _drawn(weights: Array, count: int, rng: np.random.Generator) -> Array:
    return rng.choice(len(weights), count, p=weights / weights.sum())


def _belief(ground: Ground, chance_of_blur: float, rng: np.random.Generator) -> Array:
    """What the surveyor knows of the field: its values or their ranks, perhaps only roughly."""
    known = ground.field if rng.random() < 0.4 else ndtri(rankdata(ground.field) / (len(ground.field) + 1))
    if rng.random() < chance_of_blur:
        width = log_uniform(0.01, 0.07, rng) * ground.side
        known = gaussian_filter(ground.image(known), width)[ground.inside]
    return np.clip(standard(known), -3.5, 3.5)


def _convenience(ground: Ground, strength: float, rng: np.random.Generator) -> Array:
    """Weights that favour towns, or else winding roads."""
    other = ground.unrelated(log_uniform(0.012, 0.1, rng), rng, rng.choice([1.5, 4]))
    return np.exp(strength * (other if rng.random() < 0.8 else -3 * np.minimum(np.abs(other) * 3, 1)))


def _reachable(ground: Ground, chance_of_limits: float, rng: np.random.Generator) -> Array:
    if rng.random() >= chance_of_limits:
        return np.ones(len(ground.field))
    remoteness = ground.unrelated(log_uniform(0.03, 0.15, rng), rng)
    return 1.0 * (remoteness < np.quantile(remoteness, rng.uniform(0.55, 0.9)))


def _zoned(belief: Array, rng: np.random.Generator) -> Array:
    """Spacings that are closer where the belief is high, in one step or gradually."""
    if rng.random() < 0.6:
        return np.where(belief > rng.uniform(-0.3, 1.1), rng.uniform(0.3, 0.7), 1.0)
    return np.exp(-rng.uniform(0.15, 0.5) * np.clip(belief, -2, 2))


def _evenly(ground: Ground, spacings: Array, count: int, rng: np.random.Generator) -> Array:
    """A jittered lattice if the spacings allow one. Otherwise each site is the loneliest of some random candidates."""
    if np.ptp(spacings) == 0 and rng.random() < 0.5:
        step = (len(spacings) / count) ** 0.5
        lattice = step * (np.argwhere(np.ones(np.array(ground.inside.shape) // max(1, int(step)) + 1)) + rng.random(2))
        lattice += step * rng.choice([0, rng.uniform(0, 0.3)]) * rng.standard_normal(lattice.shape)
        pixels = ground.nearest(lattice - 0.5)
        distances = np.hypot(*(ground.pixels[pixels] + 0.5 - lattice).T)
        if np.sum(distances < 0.75) >= 6:
            return pixels[distances < 0.75][:count]
    candidates = rng.choice(len(spacings), min(len(spacings), max(1500, 6 * count)), replace=False)
    (rows, columns), allowed = ground.pixels[candidates].T.astype(float), spacings[candidates] ** 2
    gaps, chosen, tries = np.full(len(candidates), np.inf), [0], round(log_uniform(5, 300, rng))
    for tried in rng.integers(len(candidates), size=(count - 1, tries)):
        np.minimum(gaps, ((rows - rows[chosen[-1]]) ** 2 + (columns - columns[chosen[-1]]) ** 2) / allowed, out=gaps)
        chosen.append(tried[gaps[tried].argmax()])
    return candidates[chosen]


def _first_round(ground: Ground, count: int, rng: np.random.Generator) -> Array:
    kind = rng.random()
    if kind < 0.45:
        return _evenly(ground, np.ones(len(ground.field)), count, rng)
    weights = np.ones(len(ground.field)) if kind < 0.9 else _convenience(ground, rng.uniform(0.3, 1), rng)
    return _drawn(weights, count, rng)


def _beside(ground: Ground, centres: Array, count: int, reach: float, rng: np.random.Generator) -> Array:
    """Pixels about the centres: scattered, or stepped out to one distance. `reach` is a share of the ground's side."""
    if rng.random() < 0.7:
        parents, offsets = rng.choice(centres, count), rng.standard_normal((count, 2))
    else:
        turn, each = np.divmod(np.arange(count), len(centres))
        angles = 2 * np.pi * turn / max(1, -(-count // len(centres))) + rng.uniform(0, 2 * np.pi, len(centres))[each]
        parents, offsets = centres[each], 1.3 * np.column_stack([np.cos(angles), np.sin(angles)])
    return ground.nearest(ground.pixels[parents] + max(reach * ground.side, 1) * offsets)
