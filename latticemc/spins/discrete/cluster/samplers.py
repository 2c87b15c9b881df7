"""The cluster updates as samplers."""

from latticemc.core.sampler import Needs
from latticemc.errors import InputError
from latticemc.spins.discrete.cluster import kernels
from latticemc.spins.discrete.long_range import kernels as long_range
from latticemc.spins.discrete.long_range.model import LongRangeIsing
from latticemc.spins.discrete.models import DiscreteModel
from latticemc.spins.discrete.sampler import UpdateSampler
from latticemc.spins.discrete.simulation import InOrder, Placement
from latticemc.spins.discrete.symmetries import orbits, reflections
from latticemc.spins.discrete.tabulated import TabulatedModel
from latticemc.spins.sampler import check_indexable, spanning_clusters
from latticemc.spins.simulation import KernelMaker


class ClusterSampler(UpdateSampler):
    def check_model(self, model: DiscreteModel) -> None:
        check_indexable(model, self.kind)
        hamiltonian = model.hamiltonian()
        if hamiltonian.table and not len(reflections(hamiltonian.table)):
            raise InputError(
                f"{self.kind} needs a reflection of the states that keeps every pair's energy, and "
                "this table has none. Use a local rule, such as suwa-todo."
            )
        if hamiltonian.has_negative_couplings and model.states > 2 and not hamiltonian.table:
            raise InputError(
                f"{self.kind} would be wrong for a Potts model with q > 2 and a negative coupling. "
                "Use a local rule, such as suwa-todo."
            )

    def out_of_reach(self, model: DiscreteModel) -> str | None:
        table = model.hamiltonian().table
        if not (table and orbits(reflections(table)).any()):
            return None
        return (
            f"{self.kind} only mirrors spins, so on this model it is not ergodic. Put it in a "
            f'cycle with a local rule, as in updates = ["{self.kind}", "suwa-todo"].'
        )

    def own_cautions(self, model: DiscreteModel) -> list[str]:
        return spanning_clusters(model, self.kind)

    def own_series(self, model: DiscreteModel) -> tuple[str, ...]:
        is_plain = not (model.has_field or model.has_vacancies or isinstance(model, TabulatedModel))
        return ("m2_improved",) if is_plain else ()

    def kernel_needs(self, model: DiscreteModel, chains: int) -> Needs:
        if isinstance(model, LongRangeIsing):
            return long_range.needs(model.sites, 50 if self.move == "wolff" else 22)
        each = kernels.nanoseconds(model.hamiltonian(), self.move == "wolff")
        return Needs(1, 1e-9 * (200 + each * model.sites), 2 * model.sites, 12 * model.sites)


class SwendsenWang(ClusterSampler):
    """Splits all spins into clusters, and gives each a new state (Swendsen and Wang, 1987).

    Example:
        >>> model = lmc.Ising(size=16, temperature="critical")
        >>> result = lmc.run(model, lmc.SwendsenWang(), steps=5000, seed=1)
        >>> round(result.estimates["binder"].mean, 1)
        0.6
    """

    move = "swendsen-wang"

    def kernel(self, model: DiscreteModel, chains: int) -> tuple[Placement, KernelMaker]:
        family = long_range if isinstance(model, LongRangeIsing) else kernels
        return InOrder(model.sites), family.swendsen_wang(model.hamiltonian())


class Wolff(ClusterSampler):
    """Grows and flips one cluster at a time, about N spins in a step (Wolff, 1989).

    Example:
        >>> model = lmc.Ising(size=16, temperature="critical")
        >>> result = lmc.run(model, lmc.Wolff(), steps=5000, seed=1)
        >>> round(result.estimates["binder"].mean, 1)
        0.6
    """

    move = "wolff"

    def kernel(self, model: DiscreteModel, chains: int) -> tuple[Placement, KernelMaker]:
        family = long_range if isinstance(model, LongRangeIsing) else kernels
        return InOrder(model.sites), family.wolff(model.hamiltonian())

    def for_probes(self) -> SwendsenWang:
        """A count of clusters that was learnt in disorder costs as many sweeps once spins order."""
        return SwendsenWang()
