"""The choice between dense algebra and Vecchia's approximation."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.solvers.conditioning import NO_NODES, Conditioned, Dense
from psdash.core.solvers.vecchia.conditioning import FewNodes, ManyNodes
from psdash.core.solvers.vecchia.layout import Layout


class Conditioner(Protocol):
    def __call__(self, theta: Mapping[str, float], mu_score: float = 0.0) -> Conditioned: ...


class Algebra(NamedTuple):
    neighbours: int = 0  # none for dense algebra
    draws_fields: bool = False  # whether the method needs the nodes' covariance written out

    def layout(self, sites: Sites, nodes: Array) -> Layout | None:
        return Layout.shared(sites.places, nodes, self.neighbours) if self.neighbours else None

    def conditioner(self, sites: Sites, kappa: float, nodes: Array = NO_NODES) -> Conditioner:
        if (layout := self.layout(sites, nodes)) is None:
            return lambda theta, mu_score=0.0: Dense(sites, theta, kappa, nodes, mu_score)
        kind = FewNodes if self.draws_fields else ManyNodes
        return lambda theta, mu_score=0.0: kind(sites, theta, kappa, layout, mu_score)


DENSE = Algebra()
