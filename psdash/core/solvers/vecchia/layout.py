"""What each tile of sites, of nodes or of a map is given. It depends on the places alone, so it is worked out once."""

import hashlib
import threading
from typing import ClassVar, NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from scipy.linalg import block_diag

from psdash.core.arrays import Array
from psdash.core.data.locations import Locations, Places, located
from psdash.core.model.kernels.anisotropy import Anisotropy
from psdash.core.parallel import once, spread
from psdash.core.solvers.vecchia.blocks import Block, Links
from psdash.core.solvers.vecchia.dissection import Dissection
from psdash.core.solvers.vecchia.tiles import Tiles
from psdash.core.solvers.vecchia.tiling import Tiling

SITES, NODES, TARGETS = range(3)


class LayoutRules(NamedTuple):
    """All that a layout depends on, apart from the places."""

    neighbours: int  # how many of its nearest sites each point is given
    anisotropy: Anisotropy  # in whose metric they are nearest
    tiling: Tiling
    # For each further axis: the distance on the map that a step of 1 along it is worth, over the sites' extent.
    axis_lengths: tuple[tuple[str, float], ...] = ()

    def coordinates(self, places: Places) -> Array:
        """The places as a layout takes them."""
        return located(places).coordinates(axis for axis, _ in self.axis_lengths)

    def tiles(self, sites: Array, *others: Array) -> Tiles:
        extent = extent_on_the_map(Locations.of_coordinates(sites, dict(self.axis_lengths)))
        metric = block_diag(self.anisotropy.metric, *(extent * length for _, length in self.axis_lengths))
        return Tiles(self.tiling, metric, sites, *others)


def extent_on_the_map(places: Locations) -> float:
    return float(np.ptp(places.xy, axis=0).max())


class Layout:
    """Points are numbered through the sites and then the nodes."""

    _in_use: ClassVar[WeakValueDictionary[tuple[object, ...], "Layout"]] = WeakValueDictionary()
    _lock = threading.Lock()

    def __init__(self, sites: Array, nodes: Array, rules: LayoutRules) -> None:
        self.sites, self.nodes, self.rules = sites, nodes, rules
        self._with_targets: tuple[bytes, LayoutWithTargets] | None = None

    @classmethod
    def shared(cls, sites: Array, nodes: Array, rules: LayoutRules) -> "Layout":
        """The layout of these places, made only if no other component of the fit holds it already."""
        with cls._lock:
            return cls._in_use.setdefault((_digest(sites), _digest(nodes), rules), cls(sites, nodes, rules))

    @once
    def tiles(self) -> Tiles:
        return self.rules.tiles(self.sites, self.nodes)

    @once
    def _sites_around(self) -> list[Array]:
        tiles = self.tiles
        return spread(lambda tile: tiles.around(tile, SITES, self.rules.neighbours, distant=True), range(len(tiles)))

    @once
    def site_blocks(self) -> list[Block]:
        """The blocks of the sites.

        They take no notice of the nodes, so that f(y) is the same with a grid and without.
        """
        if len(self.nodes):
            return self.of_sites_alone.site_blocks
        tiles = self.tiles
        return [
            Block(tile, tiles.earlier(tile, around), own := tiles.own(tile, SITES), len(own))
            for tile, around in enumerate(self._sites_around)
        ]

    @once
    def of_sites_alone(self) -> "Layout":
        return Layout.shared(self.sites, self.nodes[:0], self.rules)

    @once
    def node_links(self) -> Links:
        tiles, blocks = self.tiles, []
        for tile, sites in enumerate(self._sites_around):
            if len(own := tiles.own(tile, NODES)):
                ring = tiles.earlier(tile, tiles.beside(tile, NODES, self.rules.tiling.wide_ring))
                blocks.append(Block(tile, sites, np.r_[ring, own], len(own)))
        return Links(blocks, len(self.sites), len(self.nodes))

    @once
    def dissection(self) -> Dissection:
        return Dissection(self.tiles.tree, self.node_links)

    @once
    def map_blocks(self) -> list[Block]:
        """A block for each tile, which has the readings that a prediction in that tile is given."""
        return [
            Block(tile, sites, self.tiles.around(tile, NODES, self.rules.tiling.narrow_ring), 0)
            for tile, sites in enumerate(self._sites_around)
        ]

    @once
    def map_dissection(self) -> Dissection:
        wanted = {block.tile: block.latent - len(self.sites) for block in self.map_blocks}
        return Dissection(self.tiles.tree, self.node_links, wanted)

    def with_targets(self, targets: Array) -> "LayoutWithTargets":
        """The latest is kept, since each component asks for the same."""
        key = _digest(targets)
        if (latest := self._with_targets) is None or latest[0] != key:
            self._with_targets = latest = key, LayoutWithTargets(self.sites, self.nodes, targets, self.rules)
        return latest[1]


class LayoutWithTargets:
    """A layout with targets after the nodes, for their joint distribution."""

    def __init__(self, sites: Array, nodes: Array, targets: Array, rules: LayoutRules) -> None:
        self._groups, self.rules = (sites, nodes, targets), rules

    @once
    def tiles(self) -> Tiles:
        return self.rules.tiles(*self._groups)

    def readings_around(self, tile: int) -> tuple[Array, Array]:
        sites = self.tiles.around(tile, SITES, self.rules.neighbours, distant=True)
        return sites, self.tiles.around(tile, NODES, self.rules.tiling.narrow_ring)

    @once
    def blocks(self) -> list[Block]:
        """The nodes are among their latent points."""
        tiles, blocks = self.tiles, []
        for tile in range(len(tiles)):
            if len(own := tiles.own(tile, TARGETS)):
                sites, nodes = self.readings_around(tile)
                ring = tiles.earlier(tile, tiles.beside(tile, TARGETS, self.rules.tiling.wide_ring))
                blocks.append(Block(tile, sites, np.r_[nodes, ring, own], len(own)))
        return blocks


def _digest(places: Array) -> bytes:
    return hashlib.sha256(np.ascontiguousarray(places).tobytes()).digest()
