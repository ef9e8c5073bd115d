"""Kriging in each tile from the sites about it, and from the posterior of the nodes about it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.locations import Locations
from psdash.core.model.kernels.tabulated import JITTER
from psdash.core.numerics.linalg import PLAIN, TRANSPOSED, Cholesky, subtract_products
from psdash.core.parallel import spread
from psdash.core.solvers.kriger import CovarianceWith, Draw, KrigingSystem, Targets, squares
from psdash.core.solvers.vecchia.blocks import Among, Block, Links, VecchiaFactor, whitened
from psdash.core.solvers.vecchia.layout import SITES, TARGETS, Layout, LayoutRules
from psdash.core.solvers.vecchia.sparse_factor import SparseFactor

# So that a tile's correlations stay in the processor's cache.
TARGETS_AT_ONCE = 512


class _Kriged(NamedTuple):
    mean: Array
    local: Array  # the variance if the levels were known
    from_levels: Array  # M, such that they add M M' to the covariance


class VecchiaKriger:
    """The values and each level's loadings are kriged alike, as the rows of `_rows`."""

    def __init__(self, readings: KrigingSystem, rules: LayoutRules) -> None:
        self._readings, self._sites = readings, readings.n_sites
        self._coordinates, every = rules.coordinates, rules.coordinates(readings.places)
        self._layout = Layout.shared(every[: self._sites], every[self._sites :], rules)
        self._rows, self._of_tiles = np.vstack([readings.values, readings.loadings]), dict[int, Array]()
        self._among = self._among_with(readings.places[:0])
        # A sampler's component has the field itself at the nodes, and a likelihood fit's has noisy readings of it.
        noise = readings.noise[self._sites :]
        self._weights = 1 / noise if noise.any() else None
        inner = np.zeros((len(self._rows) - 1, len(self._rows)))
        if len(readings.loadings):
            white = whitened(self._layout.site_blocks, self._among, self._rows)[0]
            inner += white[1:] @ white.T
        if self._weights is not None:
            inner += self._settle_nodes(self._weights)
        self._level_root = np.linalg.inv(np.linalg.cholesky(inner[:, 1:])).T
        self._level_scores = inner[:, 0] @ self._level_root

    def _among_with(self, targets: Locations, noisy_nodes: bool = False) -> Among:
        """The targets are numbered after the readings."""
        readings = self._readings
        places, noise = Locations.joined([readings.places, targets]), np.r_[readings.noise, np.zeros(len(targets))]
        noise[self._sites :] *= noisy_nodes
        return lambda points: readings.kernel.among(places[points], noise[points])

    def _node_posterior(self, weights: Array) -> tuple[VecchiaFactor, SparseFactor]:
        vecchia = VecchiaFactor(self._layout.node_links, self._among, self._rows)
        return vecchia, SparseFactor(self._layout.map_dissection, vecchia, weights)

    def _settle_nodes(self, weights: Array) -> Array:
        """Puts the nodes' posterior means in the place of their readings. Gives what they add to X' C^-1 [y X]."""
        vecchia, factor = self._node_posterior(weights)
        surprises = self._rows[:, self._sites :] - vecchia.means
        moves = factor.solve(weights * surprises)
        self._rows[:, self._sites :], self._of_tiles = vecchia.means + moves, factor.covariances().of_tiles
        return (weights * (surprises - moves))[1:] @ surprises.T

    def _in_tiles(self, places: Locations, of_tile: Callable[[Block, Locations], Array]) -> Array:
        """`of_tile` gives a row for each of the places that a tile holds."""
        held, blocks = self._layout.tiles.sort(self._coordinates(places)), self._layout.map_blocks
        rows = np.concatenate(spread(lambda each: of_tile(blocks[each[0]], places[each[1]]), held))
        return rows[np.argsort(np.concatenate([positions for _, positions in held]))]

    def _krige(self, targets: Targets) -> _Kriged:
        readings = self._readings

        def of_tile(block: Block, held: Locations) -> Array:
            factor, nodes = Cholesky(self._among(points := block.points)), slice(len(block.known), None)
            white, parts = factor.whiten(self._rows[:, points]).T, []
            if self._of_tiles:
                corner = factor.corner(len(block.latent))
                unsure = corner.whiten(corner.whiten(self._of_tiles[block.tile]).T)
            for some in held.in_parts(TARGETS_AT_ONCE):
                explained = factor.whiten_in_place(readings.kernel.between(some, readings.places[points]))
                variance = 1 - squares(explained)
                if self._of_tiles:
                    of_nodes = explained[:, nodes].T
                    variance += np.einsum("ij,ij->j", of_nodes, unsure @ of_nodes)
                parts.append(np.column_stack([variance, explained @ white]))
            return np.vstack(parts)

        found = self._in_tiles(targets.places, of_tile)
        from_levels = (targets.loadings - found[:, 2:]) @ self._level_root
        return _Kriged(found[:, 1] + from_levels @ self._level_scores, np.maximum(found[:, 0], 0), from_levels)

    def marginals(self, targets: Targets) -> tuple[Array, Array]:
        mean, local, from_levels = self._krige(targets)
        return mean, local + squares(from_levels)

    def _onward(self, places: Locations) -> VecchiaFactor:
        """The factor of the targets given the readings. Its points are the nodes, and then the targets."""
        blocks = self._layout.with_targets(self._coordinates(places)).blocks
        links = Links(blocks, self._sites, len(self._layout.nodes) + len(places))
        return VecchiaFactor(links, self._among_with(places), self._rows[:0])

    def joint(self, targets: Targets) -> tuple[Array, Array, Draw]:
        (mean, local, from_levels), weights = self._krige(targets), self._weights
        nodes, onward = len(self._layout.nodes), self._onward(targets.places)
        posterior = None if weights is None else self._node_posterior(weights)

        def draw(count: int, rng: np.random.Generator) -> Array:
            errors = np.empty((nodes + len(mean), count))
            rng.standard_normal(out=errors[nodes:])
            errors[:nodes] = 0
            if posterior and weights is not None:  # by Matheron's rule
                prior = posterior[0].solve(rng.standard_normal(out=errors[:nodes]))
                weighted_readings = rng.standard_normal((count, nodes)) * np.sqrt(weights)
                weighted_readings += weights * prior.T
                prior -= posterior[1].solve(weighted_readings).T
            at_targets, levels = onward.solve(errors)[nodes:], rng.standard_normal((from_levels.shape[1], count))
            subtract_products(at_targets.T, np.asfortranarray(from_levels), PLAIN, -levels.T)
            return at_targets

        return mean, local + JITTER + squares(from_levels), draw

    def variance_of_sum(self, targets: Targets, weights: Array) -> float:
        nodes, from_levels = len(self._layout.nodes), weights @ self._krige(targets).from_levels
        # What the sum takes from each node's error, and from each target's own independent part.
        shares = self._onward(targets.places).solve_transposed(np.r_[np.zeros(nodes), weights][:, None].copy())[:, 0]
        variance = shares[nodes:] @ shares[nodes:] + from_levels @ from_levels
        if self._weights is not None:
            variance += shares[:nodes] @ self._node_posterior(self._weights)[1].solve(shares[:nodes])
        return float(variance)

    def covariance_with(self, columns: Targets) -> CovarianceWith:
        """Correlations come from the readings about each tile, and are scaled to the marginal variances."""
        first, size, readings = len(self._readings.places), len(columns.places), self._readings
        extended = self._layout.with_targets(self._coordinates(columns.places))
        among = self._among_with(columns.places, noisy_nodes=True)
        blocks = [
            Block(tile, np.r_[sites, latent[latent < first]], latent[latent >= first], own)
            for tile, sites, latent, own in extended.blocks
        ]
        of_columns = VecchiaFactor(Links(blocks, first, size), among, self._rows[:0]).dense_covariance()
        places, kriged = Locations.joined([readings.places, columns.places]), self._krige(columns)
        scales = np.sqrt(kriged.local / np.diag(of_columns))
        numbers = {key: number for number, key in enumerate(_keys(columns.places))}

        def of_others(rows: Locations, count: int) -> Array:
            """Other places' covariances with the columns, over their own sds, found through the columns near each."""
            total = np.empty((len(rows), count))
            for tile, held in extended.tiles.sort(self._coordinates(rows)):
                near = extended.tiles.around(tile, TARGETS, self._layout.rules.tiling.wide_ring // 2)
                factor = Cholesky(among(points := np.concatenate([*extended.readings_around(tile), near])))
                explained = factor.whiten_in_place(readings.kernel.between(rows[held], places[points]))
                weights = factor.corner(len(near)).whiten(explained[:, -len(near) :], TRANSPOSED)
                passed_on = weights @ of_columns[near - first]
                variance = 1 + JITTER - squares(explained) + np.sum(passed_on[:, near - first] * weights, axis=1)
                total[held] = passed_on[:, :count] / np.sqrt(variance)[:, None]
            return total

        def covariance(rows: Targets, count: int) -> Array:
            same = np.array([numbers.get(key, -1) for key in _keys(rows.places)])
            if (same >= 0).all():
                total, from_levels = scales[same, None] * of_columns[same, :count], kriged.from_levels[same]
            else:
                _, local, from_levels = self._krige(rows)
                total = np.sqrt(local)[:, None] * of_others(rows.places, count)
            return total * scales[:count] + from_levels @ kriged.from_levels[:count].T

        return covariance

    def left_out(self) -> tuple[Array, Array]:
        tiles = self._layout.tiles

        def of_tile(block: Block) -> Array:
            factor, own = Cholesky(self._among(points := block.points)), tiles.own(block.tile, SITES)
            is_own = own[:, None] == points
            rows = factor.solve(is_own)
            diagonal, with_nodes = rows[is_own], rows[:, len(block.known) :]
            if self._of_tiles:
                diagonal -= np.sum(with_nodes @ self._of_tiles[block.tile] * with_nodes, axis=1)
            return np.column_stack([own, diagonal, rows @ self._rows[:, points].T])

        blocks = [block for block in self._layout.map_blocks if len(tiles.own(block.tile, SITES))]
        found = np.vstack(spread(of_tile, blocks))
        found = found[np.argsort(found[:, 0])]
        from_levels = found[:, 3:] @ self._level_root
        return found[:, 1] - squares(from_levels), found[:, 2] - from_levels @ self._level_scores

    def expected(self, places: Locations) -> Array:
        readings = self._readings

        def of_tile(block: Block, held: Locations) -> Array:
            weights = Cholesky(self._among(points := block.points)).solve(self._rows[0, points])
            return readings.kernel.between(held, readings.places[points]) @ weights

        return self._in_tiles(places, of_tile)


def _keys(places: Locations) -> list[bytes]:
    return [row.tobytes() for row in places.coordinates(places.columns)]
