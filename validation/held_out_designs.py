"""Ways of choosing sites that were written after `robust` was fixed. It must never be tuned to them."""

import numpy as np

from psdash.core.arrays import Array
from validation.site_designs import Design, Surveyor, by_weights, joined


def _anywhere(on: Surveyor, count: int) -> tuple[Array, Array]:
    return on.drawn(np.ones(len(on.field)), count)


def _strata(on: Surveyor) -> Array:
    """An old map divides the ground into thirds, which get one, two and five parts of the sites."""
    old_map = on.blurred(0.04) + 0.4 * on.unrelated(0.05)
    return np.array([1.0, 2, 5])[np.digitize(old_map, np.quantile(old_map, [1 / 3, 2 / 3]))]


def _best_nearby(on: Surveyor, count: int) -> tuple[Array, Array]:
    """From each of some evenly spread stops, the surveyor walks to the highest-looking of four spots."""
    stops = on.pixels[on.spaced(np.ones(len(on.field)), count)]
    spots = on.nearest(stops[:, None] + 0.05 * on.side * on.rng.standard_normal((count, 4, 2)))
    looks = on.scores[spots] + 0.4 * on.rng.standard_normal(spots.shape)
    return on.measure(spots[np.arange(count), looks.argmax(axis=1)])


def _survivors(on: Surveyor, count: int) -> tuple[Array, Array]:
    """Twice as many stations were opened. Those that read low were likelier to close, and their readings are lost."""
    pixels, values = _anywhere(on, 2 * count)
    return on.measure(pixels[np.argsort(-values - on.rng.standard_normal(len(values)))[:count]])


def _complaints(on: Surveyor) -> Array:
    """Somebody has to live there, and to notice."""
    return np.exp(on.unrelated(0.04)) * (0.15 + 1 / (1 + np.exp(-3 * (on.scores - 0.7))))


def _plume(on: Surveyor) -> Array:
    """Sites thin out along and across a line from the ground that looks highest."""
    offsets = (on.pixels - on.pixels[on.blurred(0.05).argmax()]) @ [1, 1j] / on.side
    turned = offsets * np.exp(1j * on.rng.uniform(0, 2 * np.pi))
    return 0.04 + np.exp(-np.abs(turned.real) / 0.35 - np.abs(turned.imag) / 0.1)


def _adaptive_clusters(on: Surveyor, count: int) -> tuple[Array, Array]:
    """Any reading above a limit brings in the four places around it, whose readings may do the same."""
    pixels, values = _anywhere(on, count // 2)
    limit, steps, done = np.quantile(values, 0.8), 0.04 * on.side * np.array([[0, 1], [1, 0], [0, -1], [-1, 0]]), 0
    while len(pixels) < count and done < len(pixels):
        if values[done] > limit:
            new = np.setdiff1d(on.nearest(on.pixels[pixels[done]] + steps), pixels)[: count - len(pixels)]
            pixels, values = joined((pixels, values), on.measure(new))
        done += 1
    return pixels, values


def _farms(on: Surveyor, count: int) -> tuple[Array, Array]:
    """Whoever agreed to take part has five cores taken along a W."""
    farms = on.pixels[on.drawn(np.exp(0.6 * on.unrelated(0.08)), count // 5)[0]]
    walk = 0.02 * on.side * np.array([[1, -2], [-1, -1], [1, 0], [-1, 1], [1, 2]])
    return on.measure(on.nearest((farms[:, None] + walk).reshape(-1, 2)))


# As `site_designs.USUAL`.
HELD_OUT: dict[str, tuple[Design, str, str]] = {
    "strata": (by_weights(_strata), "Are random within strata, with more where an old map is high", "by-judgement"),
    "best-nearby": (_best_nearby, "Are evenly spread, each at the best-looking of four spots", "by-judgement"),
    "survivors": (_survivors, "Are the half of a random network that was not closed for low readings", "by-judgement"),
    "complaints": (by_weights(_complaints), "Follow people, mostly where the values are high", "by-judgement"),
    "plume": (by_weights(_plume), "Thin out along a line from the ground that looks highest", "by-judgement"),
    "adaptive-clusters": (_adaptive_clusters, "Spread outwards from every reading above a limit", "in-rounds"),
    "farms": (_farms, "Come in fives, on farms that agreed to take part", "independently"),
}
