"""What each tile of sites, of nodes or of a map is given. It depends on the places alone, so it is worked out once."""

import hashlib
import threading
from typing import ClassVar
from weakref import WeakValueDictionary

import numpy as np

from psdash.core.arrays import Array
from psdash.core.parallel import once, spread
from psdash.core.solvers.vecchia.blocks import Block, Links
from psdash.core.solvers.vecchia.sparse_factor import Dissection
from psdash.core.solvers.vecchia.tiles import Tiles

SITES, NODES, TARGETS = range(3)
# So many nearest nodes make a ring two cells wide about a tile, and one cell wide.
WIDE_RING, NARROW_RING = 21, 6


class Layout:
    """Points are numbered through the sites and then the nodes. Each is given its `neighbours` nearest sites."""

    _in_use: ClassVar[WeakValueDictionary[tuple[object, ...], "Layout"]] = WeakValueDictionary()
    _lock = threading.Lock()

    def __init__(self, sites: Array, nodes: Array, neighbours: int) -> None:
        self.sites, self.nodes, self.neighbours = sites, nodes, neighbours
        self.places = np.vstack([sites, nodes])
        self._continued: tuple[bytes, LayoutWithTargets] | None = None

    @classmethod
    def shared(cls, sites: Array, nodes: Array, neighbours: int) -> "Layout":
        """One for all the components of a fit."""
        with cls._lock:
            return cls._in_use.setdefault((_digest(sites), _digest(nodes), neighbours), cls(sites, nodes, neighbours))

    @once
    def tiles(self) -> Tiles:
        return Tiles(self.sites, self.nodes)

    @once
    def _sites_around(self) -> list[Array]:
        tiles = self.tiles
        return spread(lambda tile: tiles.around(tile, SITES, self.neighbours, distant=True), range(len(tiles)))

    @once
    def site_blocks(self) -> list[Block]:
        """They take no notice of the nodes, so that f(y) is the same with a grid and without."""
        if len(self.nodes):
            return self.of_sites_alone.site_blocks
        tiles = self.tiles
        return [
            Block(tile, tiles.earlier(tile, around), own := tiles.own(tile, SITES), len(own))
            for tile, around in enumerate(self._sites_around)
        ]

    @once
    def of_sites_alone(self) -> "Layout":
        return Layout.shared(self.sites, self.nodes[:0], self.neighbours)

    @once
    def node_links(self) -> Links:
        tiles, blocks = self.tiles, []
        for tile, sites in enumerate(self._sites_around):
            if len(own := tiles.own(tile, NODES)):
                ring = tiles.earlier(tile, tiles.beside(tile, NODES, WIDE_RING))
                blocks.append(Block(tile, sites, np.r_[ring, own], len(own)))
        return Links(blocks, len(self.sites), len(self.nodes))

    @once
    def dissection(self) -> Dissection:
        return Dissection(self.tiles.tree, self.node_links)

    @once
    def map_blocks(self) -> list[Block]:
        """For each tile, what a prediction in it is given."""
        return [
            Block(tile, sites, self.tiles.around(tile, NODES, NARROW_RING), 0)
            for tile, sites in enumerate(self._sites_around)
        ]

    @once
    def map_dissection(self) -> Dissection:
        wanted = {block.tile: block.latent - len(self.sites) for block in self.map_blocks}
        return Dissection(self.tiles.tree, self.node_links, wanted)

    def continued(self, targets: Array) -> "LayoutWithTargets":
        """The latest is kept, since each component asks for the same."""
        key = _digest(targets)
        if (latest := self._continued) is None or latest[0] != key:
            self._continued = latest = key, LayoutWithTargets(self.sites, self.nodes, targets, self.neighbours)
        return latest[1]


class LayoutWithTargets:
    """A layout with targets after the nodes, for their joint distribution."""

    def __init__(self, sites: Array, nodes: Array, targets: Array, neighbours: int) -> None:
        self._groups, self._neighbours = (sites, nodes, targets), neighbours

    @once
    def tiles(self) -> Tiles:
        return Tiles(*self._groups)

    def readings_around(self, tile: int) -> tuple[Array, Array]:
        sites = self.tiles.around(tile, SITES, self._neighbours, distant=True)
        return sites, self.tiles.around(tile, NODES, NARROW_RING)

    @once
    def blocks(self) -> list[Block]:
        """The nodes are among their latent points."""
        tiles, blocks = self.tiles, []
        for tile in range(len(tiles)):
            if len(own := tiles.own(tile, TARGETS)):
                sites, nodes = self.readings_around(tile)
                ring = tiles.earlier(tile, tiles.beside(tile, TARGETS, WIDE_RING))
                blocks.append(Block(tile, sites, np.r_[nodes, ring, own], len(own)))
        return blocks


def _digest(places: Array) -> bytes:
    return hashlib.sha256(np.ascontiguousarray(places).tobytes()).digest()
