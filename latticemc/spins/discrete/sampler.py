"""A sampler with one kernel for discrete spins, at the model's temperature."""

from latticemc.core.streams import Chains
from latticemc.spins.discrete.models import DiscreteModel
from latticemc.spins.discrete.simulation import DiscreteSimulation, Placement
from latticemc.spins.sampler import SpinSampler
from latticemc.spins.simulation import KernelMaker


class UpdateSampler(SpinSampler):
    def kernel(self, model: DiscreteModel, chains: int) -> tuple[Placement, KernelMaker]:
        """`chains` is how many the whole point has."""
        raise NotImplementedError

    def bare_simulation(self, model: DiscreteModel, chains: Chains) -> DiscreteSimulation:
        placement, make_kernel = self.kernel(model, chains.total)
        return DiscreteSimulation(model, chains, placement, make_kernel, self.own_series(model))
