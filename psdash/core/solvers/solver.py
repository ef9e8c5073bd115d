"""The two solvers: dense algebra, and Vecchia's approximation. Both take any kernel."""

from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar, NamedTuple

from psdash.core.data.locations import Locations, Places, located
from psdash.core.model.driver import of_the_driver
from psdash.core.model.kernels.anisotropy import ISOTROPY, Anisotropy
from psdash.core.solvers.conditioning import NO_NODES, Conditioner
from psdash.core.solvers.dense.conditioning import DenseConditioning
from psdash.core.solvers.dense.kriger import DenseKriger
from psdash.core.solvers.kriger import Kriger, KrigingSystem
from psdash.core.solvers.vecchia import tiling
from psdash.core.solvers.vecchia.conditioning import VecchiaConditioning
from psdash.core.solvers.vecchia.kriger import VecchiaKriger
from psdash.core.solvers.vecchia.layout import Layout, LayoutRules

# Up to here dense algebra takes only seconds. Beyond, fits go sparse, and searches and checks use a part of the sites.
MOST_QUICK_DENSE_SITES = 1000


class Workload(NamedTuple):
    """How much work on a posterior suits a solver."""

    places_at_once: int  # in a map
    draws_for_a_mean: int
    most_nodes_for_a_mean: int
    zone_nodes_at_once: int
    drawn_values_at_once: float
    fewest_components_for_a_design: int


@dataclass(frozen=True)
class DenseSolver:
    name: ClassVar[str] = "dense"
    neighbours: ClassVar[int] = 0
    # A map's memory is a few arrays of its places by the number of components.
    workload: ClassVar[Workload] = Workload(12_000, 6000, 2000, 600, float("inf"), 4)
    spreads_its_work: ClassVar[bool] = False  # over the cores, by itself
    kriger_is_small: ClassVar[bool] = False

    def conditioner(self, sites: Places, nodes: Places = NO_NODES, writes_covariance: bool = True) -> Conditioner:
        return partial(DenseConditioning, located(sites), of_the_driver(nodes))

    def kriger(self, system: KrigingSystem) -> Kriger:
        return DenseKriger(system)

    def rough_kriging_seconds(self, readings: int) -> float:
        return (readings / 2500) ** 2.5


@dataclass(frozen=True)
class VecchiaSolver:
    """Each place is given its `neighbours` nearest sites. Nearness is the kernel's own: see `LayoutRules`.

    It is settled before a fit and not estimated with it, since a likelihood would jump as neighbours changed.
    """

    name: ClassVar[str] = "sparse"
    # A map factorises each tile again for each chunk that the tile is in, and needs no array by sites. And so many
    # sites leave a posterior's components much alike.
    workload: ClassVar[Workload] = Workload(40_000, 2000, 30_000, 30_000, 2_000_000, 1)
    spreads_its_work: ClassVar[bool] = True
    kriger_is_small: ClassVar[bool] = True

    neighbours: int
    anisotropy: Anisotropy = ISOTROPY
    layout_version: int = field(default_factory=lambda: tiling.CURRENT_VERSION)
    axis_lengths: tuple[tuple[str, float], ...] = ()

    @property
    def rules(self) -> LayoutRules:
        return LayoutRules(self.neighbours, self.anisotropy, tiling.TILINGS[self.layout_version], self.axis_lengths)

    def conditioner(self, sites: Places, nodes: Places = NO_NODES, writes_covariance: bool = True) -> Conditioner:
        layout = Layout.shared(self.rules.coordinates(sites), self.rules.coordinates(nodes), self.rules)
        places = Locations.joined([located(sites), of_the_driver(nodes)])
        return partial(VecchiaConditioning, layout, places, writes_covariance)

    def kriger(self, system: KrigingSystem) -> Kriger:
        return VecchiaKriger(system, self.rules)

    def rough_kriging_seconds(self, readings: int) -> float:
        return readings / 70_000


Solver = DenseSolver | VecchiaSolver
DENSE = DenseSolver()
