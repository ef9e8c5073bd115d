"""Kriging many places from all the readings: the exact mean, and the variance through the readings about each tile.

The exact variance costs the square of the readings at every place. But the field at a place depends on distant
readings only through its values at the near ones, Z. So with k a place's correlations with Z, the share of its variance
that all the readings explain is k' M k, for a small matrix M of each tile:

    M = R_ZZ^-1 (R_Z. V^-1 R_.Z) R_ZZ^-1.

That is checked against the exact variance in every tile, and is not used where it fails.
"""

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.locations import Locations
from psdash.core.model.kernels.anisotropy import Anisotropy
from psdash.core.numerics.linalg import Cholesky, mirror
from psdash.core.solvers.dense.kriger import DenseKriger
from psdash.core.solvers.kriger import KrigingSystem, Targets, squares
from psdash.core.solvers.vecchia.layout import Layout, LayoutRules
from psdash.core.solvers.vecchia.tiling import Tiling

TILING = Tiling(tile_size=40, wide_ring=0, narrow_ring=10, thinning=4, from_each_sample=3)
# Nodes lie all round a tile, and hide the readings beyond them better than sites alone do.
NEIGHBOURS_WITH_NODES, NEIGHBOURS_WITHOUT = 6, 20
# As shares of the sd, over the places that are checked: the root mean square, and the largest.
MOST_USUAL_ERROR, MOST_ERROR = 0.003, 0.03
LEAST_VARIANCE = 1e-4
# So that their correlations with the readings stay in the processor's cache.
CORRELATIONS_AT_ONCE = 60_000


class TiledKriger:
    """It keeps nothing of the size of the readings' correlation matrix."""

    def __init__(self, system: KrigingSystem, anisotropy: Anisotropy) -> None:
        """The tiles are on the map alone, and follow the kernel's `anisotropy`."""
        self._system, exact = system, DenseKriger(system)
        # Rounded, so that the components of a fit share one layout.
        anisotropy = Anisotropy(*np.round(2 * np.array(anisotropy)) / 2)
        groups = np.split(system.places.xy, [system.n_sites])
        neighbours = NEIGHBOURS_WITH_NODES if len(groups[1]) else NEIGHBOURS_WITHOUT
        self._layout = Layout.shared(groups[0], groups[1], LayoutRules(neighbours, anisotropy, TILING))
        self._weights, self._level_root, self._level_scores = exact.weights()
        self.left_out = exact.left_out()
        self._forms = [self._form(block.points, exact) for block in self._layout.map_blocks]
        probes = Locations(self._layout.tiles.probes)
        found, true = (
            np.sqrt(LEAST_VARIANCE + 1 - each) for each in (self._explained(probes), exact.explained(probes))
        )
        errors = np.abs(found / true - 1)
        self.is_accurate = bool(np.mean(errors**2) <= MOST_USUAL_ERROR**2 and errors.max() <= MOST_ERROR)

    def _form(self, near: Array, exact: DenseKriger) -> Array:
        """M for one tile."""
        system = self._system
        correlation = system.kernel.among(system.places[near])
        mirror(correlation)
        explained = exact.explained_among(near, correlation)
        factor = Cholesky(correlation)
        return factor.solve(factor.solve(explained).T)

    def _explained(self, places: Locations) -> Array:
        system, explained = self._system, np.empty(len(places))
        for tile, held in self._layout.tiles.sort(places.xy):
            near = self._layout.map_blocks[tile].points
            across = system.kernel.between(places[held], system.places[near]).T
            explained[held] = np.einsum("ij,ij->j", self._forms[tile] @ across, across)
        return np.minimum(explained, 1)

    def marginals(self, targets: Targets) -> tuple[Array, Array]:
        system, step = self._system, max(CORRELATIONS_AT_ONCE // len(self._system.places), 64)
        parts = targets.places.in_parts(step)
        kriged = np.vstack([system.kernel.between(part, system.places) @ self._weights for part in parts])
        from_levels = targets.loadings @ self._level_root - kriged[:, 1:]
        return kriged[:, 0] + from_levels @ self._level_scores, 1 - self._explained(targets.places) + squares(
            from_levels
        )
