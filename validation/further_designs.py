"""More ways of choosing sites. The simulations that `robust` learns from have looser kin of these."""

import numpy as np

from psdash.core.arrays import Array
from validation.site_designs import Design, Surveyor, by_weights, joined


def _grid_then_infill(on: Surveyor, count: int) -> tuple[Array, Array]:
    """Each of the best sites of a square grid is ringed by new ones at half its spacing."""
    step = on.side / (0.55 * count) ** 0.5
    rows, columns = (np.arange(on.rng.uniform(0, step), side - 1, step) for side in on.image.shape)
    first, values = on.measure(on.nearest(np.array(np.meshgrid(rows, columns)).reshape(2, -1).T))
    ring = step / 2 * np.array([(up, across) for up in (-1, 0, 1) for across in (-1, 0, 1) if up or across])
    wanted = on.nearest((on.pixels[first[np.argsort(-values)]][:, None] + ring).reshape(-1, 2))
    later = [pixel for pixel in dict.fromkeys(wanted) if pixel not in first][: count - len(first)]
    return joined((first, values), on.measure(np.array(later)))


def _climbing(on: Surveyor, count: int) -> tuple[Array, Array]:
    """After a small random start, each site is put near an earlier one, the more likely the higher that read."""
    pixels, values = on.drawn(np.ones(len(on.field)), count // 4)
    while len(pixels) < count:
        weights = np.exp(2 * (values - values.max()))
        parents = on.pixels[on.rng.choice(pixels, min(5, count - len(pixels)), p=weights / weights.sum())]
        steps = 0.07 * on.side * on.rng.standard_normal(parents.shape)
        pixels, values = joined((pixels, values), on.measure(on.nearest(parents + steps)))
    return pixels, values


def _transects(on: Surveyor, count: int) -> tuple[Array, Array]:
    """Straight lines of ten sites, whose middles are drawn to ground that looks high."""
    middles = on.pixels[on.drawn(np.exp(1.2 * on.blurred(0.03)), count // 10)[0]]
    angles = on.rng.uniform(0, np.pi, len(middles))
    along = np.linspace(-0.12, 0.12, 10)[:, None, None] * on.side * np.column_stack([np.cos(angles), np.sin(angles)])
    return on.measure(on.nearest((middles + along).reshape(-1, 2)))


def _hot_spots(on: Surveyor, count: int) -> tuple[Array, Array]:
    """Half the sites surround four sources that are known beforehand, and the rest are background."""
    belief, nearness = on.blurred(0.02), np.zeros(len(on.field))
    for _ in range(4):
        distances = np.hypot(*(on.pixels - on.pixels[belief.argmax()]).T) / on.side
        nearness += np.exp(-distances / 0.03)
        belief = np.where(distances < 0.2, -np.inf, belief)
    return joined(on.drawn(nearness, count // 2), on.drawn(np.ones(len(on.field)), count - count // 2))


def _roadside(on: Surveyor) -> Array:
    return np.exp(0.9 * on.scores) * (np.abs(on.unrelated(0.1)) < 0.2)


def _cut_off(on: Surveyor) -> Array:
    """A rough field test passes ground that reads above the median, and one other place in ten."""
    return np.where(on.scores + 0.5 * on.rng.standard_normal(len(on.field)) > 0, 1, 0.1)


def _judged_then_infill(on: Surveyor, count: int) -> tuple[Array, Array]:
    first, values = on.drawn(np.exp(0.8 * on.scores), int(0.6 * count))
    best = on.pixels[first[values > np.quantile(values, 0.8)]]
    offsets = on.rng.uniform(-0.06, 0.06, (count - len(first), 2)) * on.side
    return joined((first, values), on.measure(on.nearest(on.rng.choice(best, len(offsets)) + offsets)))


# As `site_designs.USUAL`.
FURTHER: dict[str, tuple[Design, str, str]] = {
    "grid-infill": (_grid_then_infill, "A square grid, and then a finer one around its highest readings", "in-rounds"),
    "climbing": (_climbing, "Many small rounds, each near the higher readings so far", "in-rounds"),
    "transects": (_transects, "Short straight lines through ground that looks high", "by-judgement"),
    "hot-spots": (_hot_spots, "Half surround four known sources, and half are random", "by-judgement"),
    "roadside": (by_weights(_roadside), "Follow the values, but only along winding roads", "by-judgement"),
    "cut-off": (by_weights(_cut_off), "Mostly where a rough field test reads above the median", "by-judgement"),
    "judged-infill": (_judged_then_infill, "60% follow the values, and the rest lie beside the best", "by-judgement"),
}
