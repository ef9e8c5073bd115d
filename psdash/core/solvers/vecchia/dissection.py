"""The order in which the nodes are eliminated: by nested dissection (George, 1973), along the cuts between tiles."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.solvers.vecchia.blocks import Links
from psdash.core.solvers.vecchia.tiles import Cut

NO_NODES = np.empty(0, int)
FEWEST_OWN = 16


class Front(NamedTuple):
    """The nodes that are eliminated together, and the later ones that they are tied to by then."""

    nodes: Array  # in their order of elimination, so its own come first
    n_own: int
    parts: list[tuple[int, Array]]  # each front below it, and the positions here of that one's later nodes
    blocks: list[tuple[int, Array]]  # each of Vecchia's blocks that enters here, and the positions of its nodes
    tiles: list[tuple[int, Array]]  # each tile whose covariances are found here, and the positions of its nodes


class _Piece(NamedTuple):
    """A part of the plane whose nodes have not all been eliminated: what a front must take over from it."""

    nodes: Array
    fronts: list[int]
    tiles: list[int]


class Dissection:
    """A node is eliminated at the smallest cut that has every tile that uses it, which keeps the factor sparse.

    A tile uses the nodes of its block, and any that are `wanted` there. Its covariances are of the latter, if given.
    `fronts` has each front after those below it.
    """

    def __init__(self, tree: Cut | int, links: Links, wanted: Mapping[int, Array] | None = None) -> None:
        numbers = {block.tile: number for number, block in enumerate(links.blocks)}
        of_blocks = {tile: links.latent[number] for tile, number in numbers.items()}
        self.count, self.wanted = links.count, wanted or of_blocks
        used = {tile: np.union1d(nodes, of_blocks.get(tile, NO_NODES)) for tile, nodes in self.wanted.items()}
        groups = _eliminations(tree, used, self.count)
        turn = np.argsort(np.concatenate([own for own, _ in groups]))
        position, self.fronts = np.empty(self.count, int), list[Front]()
        for own, piece in groups:
            nodes = piece.nodes[np.argsort(turn[piece.nodes])]
            position[nodes] = np.arange(len(nodes))
            parts = [(each, position[self.fronts[each].nodes[self.fronts[each].n_own :]]) for each in piece.fronts]
            blocks = [(numbers[tile], position[of_blocks[tile]]) for tile in piece.tiles if tile in numbers]
            tiles = [(tile, position[self.wanted[tile]]) for tile in piece.tiles]
            self.fronts.append(Front(nodes, len(own), parts, blocks, tiles))

        # The same for compiled code. For each front: where its entries and its nodes start, and how many they are.
        owns, heights = np.array([(front.n_own, len(front.nodes)) for front in self.fronts]).T
        self.spans = np.column_stack(
            [np.cumsum(owns * heights) - owns * heights, np.cumsum(heights) - heights, heights, owns]
        )
        self.nodes, self.n_entries = np.concatenate([front.nodes for front in self.fronts]), int(owns @ heights)


def _eliminations(tree: Cut | int, used: Mapping[int, Array], count: int) -> list[tuple[Array, _Piece]]:
    """Each front's own nodes, and all that it takes over."""
    spans = np.tile([max(used), 0], (count, 1))  # the first and the last tile that uses each node
    for tile, nodes in used.items():
        spans[nodes, 0], spans[nodes, 1] = np.minimum(spans[nodes, 0], tile), np.maximum(spans[nodes, 1], tile)
    groups: list[tuple[Array, _Piece]] = []

    def left_of(part: Cut | int, first: int) -> tuple[_Piece, int]:
        """What is left of a part once all that can be is eliminated; and its last tile."""
        if isinstance(part, Cut):
            below, middle = left_of(part.below, first)
            above, last = left_of(part.above, middle + 1)
            piece = _Piece(np.union1d(below.nodes, above.nodes), below.fronts + above.fronts, below.tiles + above.tiles)
        else:
            piece, last = _Piece(used.get(part, NO_NODES), [], [part] if part in used else []), part
        is_done = (spans[piece.nodes, 0] >= first) & (spans[piece.nodes, 1] <= last)
        # A few nodes wait for the next cut, since every front has a fixed cost.
        if not is_done.any() or (is_done.sum() < FEWEST_OWN and part is not tree):
            return piece, last
        groups.append((piece.nodes[is_done], piece))
        return _Piece(piece.nodes[~is_done], [len(groups) - 1], []), last

    left_of(tree, 0)
    return groups
