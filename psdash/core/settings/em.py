"""The settings that both EM methods have."""

import param

from psdash.core.errors import InputError
from psdash.core.settings.likelihood import LikelihoodSettings


class EmSettings(LikelihoodSettings):
    max_iterations = param.Integer(
        400,
        bounds=(5, None),
        step=100,
        label="Most iterations",
        doc="EM stops after this many iterations even if it has not settled, and a check says so.",
    )
    draws = param.Integer(
        50, bounds=(10, 2000), step=10, label="Fields in an E-step", doc="MCEM starts with this many, and adds more."
    )
    e_step = param.Selector(
        objects=["hamiltonian", "blocks"],
        label="E-step",
        doc="How fields are drawn given the sites and the values. 'hamiltonian' makes moves shaped by Laplace's "
        "approximation. 'blocks' is Silva and Montenegro's blocked Metropolis sampler, which is slower.",
    )
    block_size = param.Integer(10, bounds=(1, 100), doc="Cells that the 'blocks' E-step moves together.")

    def settle(self) -> None:
        super().settle()
        if not self.free:
            raise InputError("Every parameter is fixed, which leaves EM nothing to do. Free one, or use 'laplace'.")
