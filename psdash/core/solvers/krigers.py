"""Which kriger does a job for one set of readings, and whether it is kept for the next."""

import threading
from collections.abc import Callable

from psdash.core.arrays import Array
from psdash.core.model.kernels.anisotropy import Anisotropy
from psdash.core.solvers.dense.tiled_kriger import TiledKriger
from psdash.core.solvers.kriger import Kriger, KrigingSystem
from psdash.core.solvers.solver import DENSE, Solver

# From these sizes on, a dense map's variances are far quicker through tiles.
FEWEST_READINGS_TO_TILE, FEWEST_TARGETS_TO_TILE = 300, 2000

# A system is made only when a kriger is, since a posterior has too many to keep.
MakeSystem = Callable[[], KrigingSystem]


class Krigers:
    """`tiles` is the anisotropy that tiles would follow, or None if the variances must be exact."""

    def __init__(self, solver: Solver, n_readings: int, tiles: Anisotropy | None, keeps_tiles: bool) -> None:
        self._solver, self._n_readings, self._keeps_tiles = solver, n_readings, keeps_tiles
        self._tiles = tiles if solver == DENSE and n_readings >= FEWEST_READINGS_TO_TILE else None
        self._lock = threading.Lock()
        self._plain: Kriger | None = None
        self._tiled: TiledKriger | None = None

    def plain(self, system: MakeSystem) -> Kriger:
        """The solver's own. A dense one holds a whole factor, and so is made again each time."""
        if not self._solver.kriger_is_small:
            return self._solver.kriger(system())
        with self._lock:
            self._plain = self._plain or self._solver.kriger(system())
            return self._plain

    def for_a_map(self, system: MakeSystem, n_targets: int, is_rough: bool) -> Kriger | TiledKriger:
        """Tiles, where they repay their cost and prove accurate. With `is_rough`, kept ones serve a few targets too."""
        is_many = n_targets >= FEWEST_TARGETS_TO_TILE
        tiled = self._kept_tiles(system) if is_many or is_rough else None
        if tiled is None and self._tiles is not None and is_many and n_targets > 2 * self._n_readings:
            tiled = TiledKriger(system(), self._tiles)
        return tiled if tiled and tiled.is_accurate else self.plain(system)

    def left_out(self, system: MakeSystem) -> tuple[Array, Array]:
        tiled = self._kept_tiles(system)
        return tiled.left_out if tiled else self.plain(system).left_out()

    def _kept_tiles(self, system: MakeSystem) -> TiledKriger | None:
        if self._tiles is None or not self._keeps_tiles:
            return None
        with self._lock:
            self._tiled = self._tiled or TiledKriger(system(), self._tiles)
            return self._tiled
