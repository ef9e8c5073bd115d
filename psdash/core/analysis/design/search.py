"""Choosing several sites at once, among places that must keep their distance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from psdash.core.analysis.design.utilities import Utility
from psdash.core.arrays import Array

MOST_ROUNDS = 3
LEAST_IMPROVEMENT = 1e-4
# A small design is searched from several starts, for about the cost of one of this many sites among so many choices.
SITES_OF_EFFORT, USUAL_CHOICES = 12, 2500
MOST_SITES_OF_EFFORT = 100
POINTS_TO_COVER, COVERING_CHOICES = 600, 2500
CHOICES_AT_ONCE = 128

Gains = Callable[[Sequence[int], Array], Array]


@dataclass(frozen=True)
class SpacingRules:
    """Places go by their row in `places`."""

    places: Array
    allowed: Array
    decided: Sequence[int]
    spacing: float

    def apart(self, choices: Array, sites: Sequence[int]) -> Array:
        """The choices that keep their distance from the sites."""
        gaps = cdist(self.places[list(sites)], self.places.take(choices, axis=0)).min(axis=0, initial=np.inf)
        return choices[(gaps >= self.spacing) & (gaps > 0)]

    def free(self, sites: Sequence[int]) -> Array:
        return self.apart(self.allowed, [*self.decided, *sites])

    def first_fit(self, order: Array, count: int) -> list[int]:
        """Picks up to `count` sites, each the first in this order that still fits."""
        sites: list[int] = []
        for start in range(0, len(order), CHOICES_AT_ONCE):
            choices = self.apart(order[start : start + CHOICES_AT_ONCE], [*self.decided, *sites])
            while len(choices) and len(sites) < count:
                sites.append(int(choices[0]))
                choices = self.apart(choices, sites[-1:])
            if len(sites) == count:
                break
        return sites

    def packed(self, count: int) -> list[int]:
        """Packs in as many sites as sweeps across the region can fit, up to `count`."""
        angles = np.arange(16) * np.pi / 8
        heights = np.column_stack([np.cos(angles), np.sin(angles)]) @ self.places[self.allowed].T
        best: list[int] = []
        for along in heights:
            best = max(best, self.first_fit(self.allowed[np.argsort(along, kind="stable")], count), key=len)
            if len(best) == count:
                break
        return best


def greedy(gains: Gains, room: SpacingRules, sites: Sequence[int], count: int, among: Array | None = None) -> list[int]:
    """Adds the best site in turn until there are so many, or none fits."""
    chosen = list(sites)
    choices = room.free(chosen) if among is None else among
    while len(choices) and len(chosen) < count:
        chosen.append(int(choices[np.argmax(gains([*room.decided, *chosen], choices))]))
        choices = room.apart(choices, chosen[-1:])
    return chosen


def exchange(gains: Gains, room: SpacingRules, sites: Sequence[int]) -> list[int]:
    """Moves each site in turn to the best place given the others, until none moves."""
    chosen, settled = list(sites), 0
    for _ in range(MOST_ROUNDS * len(chosen)):
        if settled == len(chosen):
            break
        site, *others = chosen
        choices = room.free(others)
        worth = gains([*room.decided, *others], choices)
        now = worth[choices == site][0]
        moves = worth.max() > now + LEAST_IMPROVEMENT * abs(now)
        chosen, settled = ([*others, int(choices[worth.argmax()])], 1) if moves else ([*others, site], settled + 1)
    return chosen


def best_sites(
    utility: Utility, gains: Gains, room: SpacingRules, packing: Sequence[int], rng: np.random.Generator
) -> list[int]:
    """The best sites found, ranked, and as many as `packing` has.

    That is the start where greedy choices would use up the room too soon.
    """
    count, free = len(packing), room.free([])
    if not count:
        return []
    effort = int(np.clip(SITES_OF_EFFORT * USUAL_CHOICES / len(free), SITES_OF_EFFORT, MOST_SITES_OF_EFFORT))
    firsts = rng.permutation(free)[: max(effort // count - 1, 0) * (count > 1)]
    starts = [greedy(gains, room, first, count) for first in ([], *([int(each)] for each in firsts))]
    complete = [each for each in starts if len(each) == count] or [list(packing)]
    found = [exchange(gains, room, start) for start in complete]
    best = max(found, key=lambda sites: utility.totals([*room.decided, *sites])[-1])
    return greedy(gains, room, [], count, among=np.array(best))


def space_filling(room: SpacingRules, nodes: Array, old: Array, count: int, rng: np.random.Generator) -> list[int]:
    """Each site in turn most lowers the mean squared distance from the nodes to their nearest site, old or new."""
    points = rng.permutation(nodes)[:POINTS_TO_COVER]
    choices = np.sort(rng.permutation(room.free([]))[:COVERING_CHOICES])
    nearest = KDTree(old).query(points)[0] ** 2
    squares = np.minimum(cdist(points, room.places[choices], "sqeuclidean"), nearest[:, None])

    def coverage(sites: Sequence[int], places: Array) -> Array:
        """The sites only grow from call to call, so `squares` changes only at the points by the newest."""
        to_new = cdist(points, room.places[list(sites)], "sqeuclidean").min(axis=1, initial=np.inf)
        closer = np.flatnonzero(to_new < nearest)
        nearest[closer] = to_new[closer]
        squares[closer] = np.minimum(squares[closer], nearest[closer, None])
        return -squares.sum(axis=0)[np.searchsorted(choices, places)]

    return greedy(coverage, room, [], count, among=choices)
